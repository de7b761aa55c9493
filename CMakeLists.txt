cmake_minimum_required(VERSION 3.25)
project(Ergode VERSION 0.1.0 DESCRIPTION "A Bayesian sampling framework" LANGUAGES C CXX)

option(ERGODE_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(ERGODE_INSTALL "Add the rules that install and package Ergode" ${PROJECT_IS_TOP_LEVEL})
option(ERGODE_NATIVE "Use this machine's vector instructions" ON)
option(ERGODE_WERROR "Treat warnings as errors" OFF)
set(ERGODE_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Compiler.cmake)
include(cmake/Targets.cmake)

if(POLICY CMP0167)
  cmake_policy(SET CMP0167 NEW) # Boost describes itself; CMake 3.30 warns about its own finder
endif()
find_package(Boost 1.74 REQUIRED COMPONENTS filesystem program_options)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(Threads REQUIRED)
find_package(tomlplusplus 3.3 REQUIRED)
find_path(ERGODE_PCG_INCLUDE_DIR pcg_random.hpp REQUIRED)
find_library(ERGODE_XXHASH_LIBRARY xxhash REQUIRED)

add_subdirectory(core)
ergode_add_folders(plugins)
ergode_add_folders(modules)
include(cmake/Install.cmake)

if(PROJECT_IS_TOP_LEVEL)
  add_custom_target(demo DEPENDS ergode module_background module_bao sampler_nuts sampler_metropolis)
endif()

if(ERGODE_TESTS)
  enable_testing()
  add_subdirectory(tests)
  ergode_add_folders(bench)
endif()
