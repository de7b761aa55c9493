ergode_add_fixture(awkward_fixture awkward.cpp)
ergode_add_tests(gradient Ergode::gradient_kit)
