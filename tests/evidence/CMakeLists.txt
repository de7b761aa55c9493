# Nested sampling and the simple samplers, run through the program.
ergode_add_fixture(integrands integrands.cpp)
ergode_add_tests(evidence)
