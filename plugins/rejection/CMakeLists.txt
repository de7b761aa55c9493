ergode_add_sampler(rejection envelope.cpp minimax.cpp pilot.cpp rejection.cpp)
