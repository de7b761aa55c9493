ergode_add_sampler(rsap rsap.cpp)
