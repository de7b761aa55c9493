find_package(rapidcheck REQUIRED)
ergode_add_tests(config ergode_config rapidcheck)
