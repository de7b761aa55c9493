ergode_add_sampler(malts malts.cpp)
target_link_libraries(sampler_malts PRIVATE Ergode::gradient_kit)
