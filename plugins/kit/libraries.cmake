# The kit's compiled parts, for this tree and for find_package(Ergode). They are installed as source, and built
# with the flags of the project that uses them, as Eigen's code must not mix instruction sets.

# Makes the target Ergode::`name` from the sources in the given folders of the kit.
function(ergode_add_kit_library name)
  list(TRANSFORM ARGN REPLACE ".+" "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/\\0/*.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS FOLLOW_SYMLINKS ${patterns})
  add_library(ergode_${name} STATIC ${sources})
  add_library(Ergode::${name} ALIAS ergode_${name})
  target_link_libraries(ergode_${name} PUBLIC Ergode::kit)
  target_compile_options(ergode_${name} PRIVATE $<$<CONFIG:>:-O2>)
  set_target_properties(ergode_${name} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# Hamiltonian and Langevin kernels, the local optimiser, and curvature.
function(ergode_add_gradient_kit nlopt_include_dir nlopt_library)
  ergode_add_kit_library(gradient_kit hamiltonian linalg optimise)
  target_include_directories(ergode_gradient_kit SYSTEM PRIVATE ${nlopt_include_dir})
  target_link_libraries(ergode_gradient_kit PRIVATE ${nlopt_library})
endfunction()

# Regression on a likelihood's values, and the search for modes.
function(ergode_add_surrogate_kit)
  ergode_add_kit_library(surrogate_kit surrogate)
endfunction()
