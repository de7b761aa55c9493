ergode_add_sampler(rejection envelope.cpp pilot.cpp rejection.cpp)
