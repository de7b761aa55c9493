# The two kinds of Kernel HMC differ only in their features.
add_library(ergode_kmc STATIC kernel_hmc.cpp score_matching.cpp)
target_link_libraries(ergode_kmc PUBLIC Ergode::kit)
set_target_properties(ergode_kmc PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

foreach(kind lite finite)
  ergode_add_sampler(kmc_${kind} kmc_${kind}.cpp)
  target_link_libraries(sampler_kmc_${kind} PRIVATE ergode_kmc)
endforeach()
