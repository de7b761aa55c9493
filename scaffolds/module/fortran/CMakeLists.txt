cmake_minimum_required(VERSION 3.18)
project(NEW_NAME LANGUAGES Fortran)

find_package(Ergode REQUIRED COMPONENTS Fortran HINTS "NEW_PREFIX")
ergode_add_module(NEW_NAME NEW_NAME.f90)
target_link_libraries(module_NEW_NAME PRIVATE Ergode::cosmosis)
