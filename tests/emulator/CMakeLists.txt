# The tests' own answers take 260,000 calls each, so this is optimised.
add_library(ergode_staged_problems STATIC problems.cpp answers.cpp)
target_link_libraries(ergode_staged_problems PUBLIC Ergode::sdk)
target_compile_options(ergode_staged_problems PRIVATE -O2)
set_target_properties(ergode_staged_problems PROPERTIES POSITION_INDEPENDENT_CODE ON)

ergode_add_fixture(staged_fixture staged.cpp)
target_link_libraries(fixture_staged_fixture PRIVATE ergode_staged_problems)

ergode_add_tests(emulator ergode_staged_problems)
add_dependencies(test_emulator ergode fixture_staged_fixture sampler_emulator)
if(TARGET bridge_python)
  add_dependencies(test_emulator bridge_python)
endif()
