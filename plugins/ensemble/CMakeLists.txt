ergode_add_sampler(ensemble ensemble.cpp)
