# What the gradient samplers share. It is compiled once, since Eigen's solver is slow to build.
find_path(ERGODE_NLOPT_INCLUDE_DIR nlopt.h REQUIRED)
find_library(ERGODE_NLOPT_LIBRARY nlopt REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ergode_gradient_kit STATIC ${sources})
add_library(Ergode::gradient_kit ALIAS ergode_gradient_kit)
target_include_directories(ergode_gradient_kit SYSTEM PRIVATE ${ERGODE_NLOPT_INCLUDE_DIR})
target_link_libraries(ergode_gradient_kit PUBLIC ergode_kit PRIVATE ${ERGODE_NLOPT_LIBRARY})
set_target_properties(ergode_gradient_kit PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
set_source_files_properties(curvature.cpp metric_fit.cpp mode.cpp symmetric_eigen.cpp
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)
