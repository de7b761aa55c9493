# The Python bridge, and the `cosmosis` package in lib/ergode/python.

# The first python3 on PATH is often a version manager's, without numpy, so the system's goes first.
function(ergode_python_has_numpy result program)
  execute_process(COMMAND ${program} -c "import numpy" RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  if(NOT status EQUAL 0)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
if(NOT Python3_EXECUTABLE)
  find_program(ERGODE_PYTHON_WITH_NUMPY python3 HINTS /usr/bin VALIDATOR ergode_python_has_numpy)
  if(ERGODE_PYTHON_WITH_NUMPY)
    set(Python3_EXECUTABLE ${ERGODE_PYTHON_WITH_NUMPY})
  endif()
endif()
find_package(Python3 3.9 QUIET COMPONENTS Interpreter Development)
find_path(ERGODE_PYBIND11_INCLUDE_DIR pybind11/pybind11.h)
if(NOT Python3_FOUND OR NOT ERGODE_PYBIND11_INCLUDE_DIR OR NOT Python3_LIBRARIES MATCHES "\\.so")
  message(STATUS "No Python bridge: it needs python3-dev, python3-numpy and pybind11-dev")
  return()
endif()
execute_process(COMMAND ${Python3_EXECUTABLE} -c "import sys; print(sys.base_prefix, end='')"
  OUTPUT_VARIABLE python_home COMMAND_ERROR_IS_FATAL ANY)

file(CONFIGURE OUTPUT ${cosmosis_dir}/config/python.mk CONTENT "ergode_python = ${Python3_EXECUTABLE}\n")
file(GLOB_RECURSE package CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} python/cosmosis/*.py)
foreach(file IN LISTS package)
  configure_file(${file} ${ERGODE_LIBRARY_DIR}/${file} COPYONLY)
endforeach()

ergode_add_loadable(python_store _store ${ERGODE_LIBRARY_DIR}/python/cosmosis python/store_module.cpp)
target_link_libraries(python_store PRIVATE cosmosis Python3::Module)
target_compile_options(python_store PRIVATE $<$<CONFIG:Release>:-O2>)
set_target_properties(python_store PROPERTIES
  BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN/../../cosmosis/datablock")

ergode_add_bridge(python python/bridge.cpp python/interpreter.cpp)
add_dependencies(bridge_python python_store)
target_link_libraries(bridge_python PRIVATE Python3::Python)
target_compile_definitions(bridge_python PRIVATE
  ERGODE_PYTHON_EXECUTABLE="${Python3_EXECUTABLE}" ERGODE_PYTHON_HOME="${python_home}")
set_target_properties(bridge_python PROPERTIES
  INSTALL_RPATH_USE_LINK_PATH ON ERGODE_PYTHON_EXECUTABLE ${Python3_EXECUTABLE})

foreach(target python_store bridge_python)
  target_include_directories(${target} SYSTEM PRIVATE ${ERGODE_PYBIND11_INCLUDE_DIR})
endforeach()
