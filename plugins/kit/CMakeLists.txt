# Header-only pieces that samplers share, included as <kit/NAME.hpp>.
add_library(ergode_kit INTERFACE)
add_library(Ergode::kit ALIAS ergode_kit)
target_include_directories(ergode_kit INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/plugins>)
target_link_libraries(ergode_kit INTERFACE Ergode::sdk Eigen3::Eigen)
add_subdirectory(gradient)
