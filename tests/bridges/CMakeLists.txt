ergode_add_tests(bridges cosmosis)
add_dependencies(test_bridges ergode bridge_native module_background module_gaussian
  sampler_list sampler_metropolis sampler_prior fixture_normal_fixture)

if(TARGET bridge_python)
  add_dependencies(test_bridges bridge_python)
  get_target_property(python bridge_python ERGODE_PYTHON_EXECUTABLE)
endif()
target_compile_definitions(test_bridges PRIVATE ERGODE_PYTHON_EXECUTABLE="${python}" ERGODE_CMAKE="${CMAKE_COMMAND}")
