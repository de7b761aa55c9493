ergode_add_sampler(hmc hmc.cpp)
target_link_libraries(sampler_hmc PRIVATE Ergode::gradient_kit)
