ergode_add_tests(model ergode_model)
