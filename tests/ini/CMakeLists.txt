ergode_add_fixture(ini_module ini_module.c)
target_link_libraries(fixture_ini_module PRIVATE cosmosis)
set_target_properties(fixture_ini_module PROPERTIES C_VISIBILITY_PRESET default)

ergode_add_tests(ini)
add_dependencies(test_ini ergode bridge_native fixture_ini_module fixture_normal_fixture)
foreach(name metropolis ensemble nested optimize fisher grid importance prior list)
  add_dependencies(test_ini sampler_${name})
endforeach()
