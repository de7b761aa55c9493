ergode_add_sampler(prior prior.cpp)
