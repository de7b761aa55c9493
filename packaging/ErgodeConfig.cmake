# find_package(Ergode) gives the targets Ergode::ergode (the program), Ergode::library, Ergode::sdk,
# Ergode::kit and Ergode::cosmosis, and the functions ergode_add_module and ergode_add_sampler.
# The component Fortran asks for that interface, and gradient_kit and surrogate_kit add the targets
# Ergode::gradient_kit and Ergode::surrogate_kit.
get_filename_component(Ergode_PREFIX "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(Ergode_COSMOSIS_DIR "${Ergode_PREFIX}/lib/ergode/cosmosis")

if(Ergode_FIND_REQUIRED_Fortran AND NOT EXISTS "${Ergode_COSMOSIS_DIR}/datablock/cosmosis_modules.mod")
  set(Ergode_FOUND FALSE)
  set(Ergode_NOT_FOUND_MESSAGE "This Ergode was built without Fortran. Install gfortran, then build it again.")
  return()
endif()

if(NOT TARGET Ergode::sdk)
  add_executable(Ergode::ergode IMPORTED)
  set_target_properties(Ergode::ergode PROPERTIES IMPORTED_LOCATION "${Ergode_PREFIX}/bin/ergode")

  add_library(Ergode::sdk INTERFACE IMPORTED)
  target_include_directories(Ergode::sdk INTERFACE "${Ergode_PREFIX}/include")
  set_target_properties(Ergode::sdk PROPERTIES INTERFACE_COMPILE_FEATURES cxx_std_20)

  add_library(Ergode::library SHARED IMPORTED)
  set_target_properties(Ergode::library PROPERTIES IMPORTED_LOCATION "${Ergode_PREFIX}/lib/libergode.so")
  target_link_libraries(Ergode::library INTERFACE Ergode::sdk)

  add_library(Ergode::kit INTERFACE IMPORTED)
  target_include_directories(Ergode::kit INTERFACE "${Ergode_PREFIX}/include/ergode-kit")
  target_link_libraries(Ergode::kit INTERFACE Ergode::sdk)

  add_library(Ergode::cosmosis SHARED IMPORTED)
  set_target_properties(Ergode::cosmosis PROPERTIES
    IMPORTED_LOCATION "${Ergode_COSMOSIS_DIR}/datablock/libcosmosis.so" IMPORTED_SONAME libcosmosis.so)
  target_include_directories(Ergode::cosmosis INTERFACE
    "${Ergode_COSMOSIS_DIR}" "${Ergode_COSMOSIS_DIR}/.." "${Ergode_COSMOSIS_DIR}/datablock")

  # Only <ergode/random.hpp> and parts of the kit need these headers, so a module builds without them.
  find_path(Ergode_BOOST_INCLUDE_DIR boost/random/normal_distribution.hpp)
  find_path(Ergode_PCG_INCLUDE_DIR pcg_random.hpp)
  find_path(Ergode_EIGEN_INCLUDE_DIR Eigen/Core PATH_SUFFIXES eigen3)
  foreach(Ergode_library BOOST PCG EIGEN)
    if(Ergode_${Ergode_library}_INCLUDE_DIR)
      target_include_directories(Ergode::sdk INTERFACE "${Ergode_${Ergode_library}_INCLUDE_DIR}")
    endif()
  endforeach()
endif()

include("${Ergode_PREFIX}/include/ergode-kit/kit/libraries.cmake")
if("gradient_kit" IN_LIST Ergode_FIND_COMPONENTS AND NOT TARGET Ergode::gradient_kit)
  find_path(Ergode_NLOPT_INCLUDE_DIR nlopt.h REQUIRED)
  find_library(Ergode_NLOPT_LIBRARY nlopt REQUIRED)
  ergode_add_gradient_kit("${Ergode_NLOPT_INCLUDE_DIR}" "${Ergode_NLOPT_LIBRARY}")
endif()
if("surrogate_kit" IN_LIST Ergode_FIND_COMPONENTS AND NOT TARGET Ergode::surrogate_kit)
  ergode_add_surrogate_kit()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/ErgodeLibraries.cmake")
