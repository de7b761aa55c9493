ergode_add_sampler(mala mala.cpp)
target_link_libraries(sampler_mala PRIVATE Ergode::gradient_kit)
