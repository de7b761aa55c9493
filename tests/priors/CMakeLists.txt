find_package(rapidcheck REQUIRED)
ergode_add_tests(priors ergode_model rapidcheck)
