ergode_add_tests(tape)
