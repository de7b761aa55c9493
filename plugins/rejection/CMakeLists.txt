ergode_add_sampler(rejection envelope.cpp minimax.cpp pilot.cpp rejection.cpp)
target_link_libraries(sampler_rejection PRIVATE Ergode::gradient_kit)
