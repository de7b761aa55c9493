# A library apart from the plugin, so that tests can reach the moves and their evidence.
add_library(ergode_surrogate_walkers STATIC evidence.cpp walkers.cpp)
target_link_libraries(ergode_surrogate_walkers PUBLIC Ergode::surrogate_kit)
set_target_properties(ergode_surrogate_walkers PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

ergode_add_sampler(surrogate_hmc active_learning.cpp surrogate_hmc.cpp)
target_link_libraries(sampler_surrogate_hmc PRIVATE ergode_surrogate_walkers)

foreach(target ergode_surrogate_walkers sampler_surrogate_hmc)
  ergode_precompile(${target} surrogate_kit)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O2>)
endforeach()
