# The benchmarks share this host, so it is optimised.
add_library(ergode_bare_host STATIC bare_host.cpp)
target_include_directories(ergode_bare_host PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(ergode_bare_host PUBLIC Ergode::sdk ${CMAKE_DL_LIBS})
target_compile_options(ergode_bare_host PRIVATE -O2)

ergode_add_fixture(slow_copy slow_copy.cpp)

ergode_add_tests(walks ergode_bare_host Ergode::kit)
add_dependencies(test_walks sampler_metropolis sampler_rsap sampler_tempering sampler_ensemble module_banana
  module_normal module_test_function module_twenty_modes sampler_list fixture_slow_copy)
