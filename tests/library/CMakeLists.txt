# It links the shared library, as a user's program does.
ergode_add_tests(library Ergode::library)
add_dependencies(test_library module_background module_bao sampler_metropolis sampler_nested sampler_nuts
  sampler_optimize)
