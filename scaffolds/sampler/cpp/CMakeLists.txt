cmake_minimum_required(VERSION 3.18)
project(NEW_NAME LANGUAGES CXX)

find_package(Ergode REQUIRED HINTS "NEW_PREFIX")
ergode_add_sampler(NEW_NAME NEW_NAME.cpp)
