ergode_add_sampler(metropolis metropolis.cpp)
