ergode_add_sampler(optimize optimize.cpp)
target_link_libraries(sampler_optimize PRIVATE Ergode::gradient_kit)
