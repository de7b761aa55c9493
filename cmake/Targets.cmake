# How this tree declares its libraries. The build folder is laid out like an installation, so the program
# finds its samplers and modules in the same way in both.
set(ERGODE_LIBRARY_DIR ${PROJECT_BINARY_DIR}/lib/ergode)

# Adds every folder under `parent` that has a CMakeLists.txt.
function(ergode_add_folders parent)
  file(GLOB lists CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${parent}/*/CMakeLists.txt)
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory(${folder})
  endforeach()
endfunction()

include(${CMAKE_CURRENT_LIST_DIR}/ErgodeLibraries.cmake)
