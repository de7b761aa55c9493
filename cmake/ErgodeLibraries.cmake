# How modules and samplers are built: in this tree, and after find_package(Ergode) or FetchContent.

# A library that the program opens at run time, as target `target` and file `folder`/`name`.so.
function(ergode_add_loadable target name folder)
  add_library(${target} MODULE ${ARGN})
  target_link_libraries(${target} PRIVATE Ergode::sdk)
  # The generator expression keeps a multi-configuration build from adding a folder of its own.
  set_target_properties(${target} PROPERTIES
    PREFIX "" OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY "$<1:${folder}>"
    C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# Ergode's own go beside the program. Another project's go in its build folder, and are optimised unless it
# chooses a build type.
function(ergode_add_of_kind kind name)
  if(ERGODE_LIBRARY_DIR)
    ergode_add_loadable(${kind}_${name} ${name} "${ERGODE_LIBRARY_DIR}/${kind}s" ${ARGN})
  else()
    ergode_add_loadable(${kind}_${name} ${name} "${CMAKE_CURRENT_BINARY_DIR}" ${ARGN})
    target_compile_options(${kind}_${name} PRIVATE $<$<CONFIG:>:-O2>)
    target_link_libraries(${kind}_${name} PRIVATE m)
  endif()
endfunction()

# ergode_add_module(NAME SOURCE...) makes the target module_NAME and the file NAME.so.
function(ergode_add_module name)
  ergode_add_of_kind(module ${name} ${ARGN})
endfunction()

# ergode_add_sampler(NAME SOURCE...) makes the target sampler_NAME and the file NAME.so.
function(ergode_add_sampler name)
  ergode_add_of_kind(sampler ${name} ${ARGN})
  target_link_libraries(sampler_${name} PRIVATE Ergode::kit)
endfunction()
