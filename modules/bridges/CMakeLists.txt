# The bridges, and lib/ergode/cosmosis: the folder that a module's Makefile knows as COSMOSIS_SRC_DIR.
set(cosmosis_dir ${ERGODE_LIBRARY_DIR}/cosmosis)

option(ERGODE_FORTRAN "Build the Fortran interface, if there is a compiler" ON)
option(ERGODE_PYTHON "Build the Python bridge, if its packages are installed" ON)

# Looked for at each configuration, so that a compiler that is installed later is found.
find_program(ERGODE_FORTRAN_COMPILER NAMES $ENV{FC} gfortran)
if(ERGODE_FORTRAN AND (CMAKE_Fortran_COMPILER OR ERGODE_FORTRAN_COMPILER))
  enable_language(Fortran)
else()
  message(STATUS "No Fortran interface: it needs gfortran")
endif()

include(SectionNames.cmake)
configure_file(cosmosis/datablock/section_names.h.in ${cosmosis_dir}/datablock/section_names.h @ONLY)
file(GLOB_RECURSE shipped CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
  cosmosis/*.h cosmosis/*.hh cosmosis/*.mk)
foreach(file IN LISTS shipped)
  configure_file(${file} ${ERGODE_LIBRARY_DIR}/${file} COPYONLY)
endforeach()

add_library(cosmosis SHARED
  store/grids.cpp store/sections.cpp store/store.cpp store/values.cpp hosting/bridge.cpp hosting/options.cpp)
target_include_directories(cosmosis PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${cosmosis_dir})
target_link_libraries(cosmosis PUBLIC Ergode::sdk PRIVATE ${CMAKE_DL_LIBS})
target_compile_options(cosmosis PRIVATE $<$<CONFIG:Release>:-O2> -fno-semantic-interposition)
set_target_properties(cosmosis PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${cosmosis_dir}/datablock)

function(ergode_add_bridge name)
  ergode_add_loadable(bridge_${name} ${name} ${ERGODE_LIBRARY_DIR}/bridges ${ARGN})
  target_link_libraries(bridge_${name} PRIVATE cosmosis ${CMAKE_DL_LIBS})
  target_compile_options(bridge_${name} PRIVATE $<$<CONFIG:Release>:-O2>)
  set_target_properties(bridge_${name} PROPERTIES
    BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN/../cosmosis/datablock")
endfunction()

ergode_add_bridge(native native/bridge.cpp native/library.cpp)
target_compile_definitions(bridge_native PRIVATE ERGODE_HAS_FORTRAN=$<BOOL:${CMAKE_Fortran_COMPILER_LOADED}>)

if(CMAKE_Fortran_COMPILER_LOADED)
  include(fortran/Wrappers.cmake)
endif()
if(ERGODE_PYTHON)
  include(python/Bridge.cmake)
endif()
