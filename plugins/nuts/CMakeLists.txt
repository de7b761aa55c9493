ergode_add_sampler(nuts nuts.cpp)
target_link_libraries(sampler_nuts PRIVATE Ergode::gradient_kit)
