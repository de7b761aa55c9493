# Language level, warnings and code generation for everything in this tree.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# A project that fetches Ergode may have no build type, and still wants a fast program.
if(NOT PROJECT_IS_TOP_LEVEL)
  add_compile_options("$<$<CONFIG:>:-O2;-DNDEBUG>")
endif()

find_program(ERGODE_CCACHE ccache)
if(ERGODE_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Relative paths let every checkout share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${ERGODE_CCACHE})
  set(CMAKE_C_COMPILER_LAUNCHER ${CMAKE_CXX_COMPILER_LAUNCHER})
endif()

set(flags -Wall -Wextra -Wpedantic -Wshadow -Wformat=2 -Wno-missing-field-initializers -fno-math-errno)
if(ERGODE_WERROR)
  list(APPEND flags -Werror)
endif()
if(ERGODE_NATIVE)
  list(APPEND flags -march=native)
endif()
if(ERGODE_SANITIZE)
  list(APPEND flags -fsanitize=${ERGODE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${ERGODE_SANITIZE})
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:${flags}>")
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Wnon-virtual-dtor;-Woverloaded-virtual>")
# GCC 12 reports its own vector intrinsics and inlined std::string code (GCC bugs 105593 and 105329). What it
# inlines depends on the processor, so these would fail the build on one machine and not on another.
set(flags -Wno-maybe-uninitialized -Wno-restrict -Wno-array-bounds -Wno-stringop-overflow -Wno-stringop-overread
  -Wno-error=uninitialized -Wno-error=use-after-free -Wno-error=free-nonheap-object)
add_compile_options("$<$<COMPILE_LANG_AND_ID:CXX,GNU>:${flags}>")

# Parsing the standard library takes most of a small file's compile time, so the core and the tests each share
# one precompiled header.
set(ERGODE_COMMON_HEADERS <algorithm> <array> <atomic> <chrono> <cmath> <condition_variable> <deque> <filesystem>
  <fstream> <functional> <list> <map> <memory> <mutex> <numeric> <optional> <set> <span> <sstream> <thread> <vector>)

# The first target of a `group` compiles those headers and any further ones given; the others use the result.
function(ergode_precompile target group)
  get_property(first GLOBAL PROPERTY ergode_precompiled_${group})
  if(first)
    target_precompile_headers(${target} REUSE_FROM ${first})
  else()
    target_precompile_headers(${target} PRIVATE ${ERGODE_COMMON_HEADERS} ${ARGN})
    set_property(GLOBAL PROPERTY ergode_precompiled_${group} ${target})
  endif()
  target_compile_options(${target} PRIVATE -Wno-error=invalid-pch $<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>)
  if(ERGODE_CCACHE)
    set_target_properties(${target} PROPERTIES CXX_COMPILER_LAUNCHER
      "env;CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime;${CMAKE_CXX_COMPILER_LAUNCHER}")
  endif()
endfunction()
