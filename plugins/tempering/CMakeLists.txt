ergode_add_sampler(tempering tempering.cpp)
