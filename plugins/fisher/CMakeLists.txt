ergode_add_sampler(fisher fisher.cpp)
target_link_libraries(sampler_fisher PRIVATE Ergode::gradient_kit)
