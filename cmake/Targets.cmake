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

# A library that the program opens at run time, as target `target` and file `folder`/`name`.so.
function(ergode_add_loadable target name folder)
  add_library(${target} MODULE ${ARGN})
  target_link_libraries(${target} PRIVATE Ergode::sdk)
  set_target_properties(${target} PROPERTIES
    PREFIX "" OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY ${folder}
    C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# ergode_add_module(NAME SOURCE...) makes the target module_NAME.
function(ergode_add_module name)
  ergode_add_loadable(module_${name} ${name} ${ERGODE_LIBRARY_DIR}/modules ${ARGN})
endfunction()

# ergode_add_sampler(NAME SOURCE...) makes the target sampler_NAME.
function(ergode_add_sampler name)
  ergode_add_loadable(sampler_${name} ${name} ${ERGODE_LIBRARY_DIR}/samplers ${ARGN})
  target_link_libraries(sampler_${name} PRIVATE Ergode::kit)
endfunction()
