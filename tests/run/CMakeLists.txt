ergode_add_tests(run ergode_driver)
