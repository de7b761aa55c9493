find_package(GTest REQUIRED)
include(GoogleTest)

# Tests spend their time in the product, so they are compiled for a quick build.
add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-O0>)

file(GLOB sources CONFIGURE_DEPENDS harness/*.cpp)
add_library(ergode_test_harness STATIC ${sources})
target_include_directories(ergode_test_harness PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(ergode_test_harness PUBLIC GTest::gtest GTest::gmock ergode_support)
ergode_precompile(ergode_test_harness tests <gmock/gmock.h> <gtest/gtest.h>)
set_source_files_properties(harness/folders.cpp PROPERTIES COMPILE_DEFINITIONS
  "ERGODE_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";ERGODE_BUILD_DIR=\"${PROJECT_BINARY_DIR}\"")

# ergode_add_tests(NAME LIBRARY...) builds this folder's *_test.cpp as the program test_NAME.
function(ergode_add_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
  add_executable(test_${name} ${sources})
  target_link_libraries(test_${name} PRIVATE ergode_test_harness GTest::gtest_main ${ARGN})
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  ergode_precompile(test_${name} tests)
  gtest_discover_tests(test_${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600 LABELS ${name})
endfunction()

# All that the driver's tests and the conformance suite need, with a sampler of each shape.
add_custom_target(driver_tests)
add_dependencies(driver_tests ergode test_run test_conformance module_background
  sampler_metropolis sampler_nuts sampler_ensemble sampler_nested sampler_surrogate_hmc)

# A module or sampler that exists for tests alone, as the target fixture_NAME. Tests find it by NAME.
function(ergode_add_fixture name)
  ergode_add_loadable(fixture_${name} ${name} ${PROJECT_BINARY_DIR}/tests/fixtures ${ARGN})
  add_dependencies(driver_tests fixture_${name})
endfunction()

ergode_add_folders(.)
