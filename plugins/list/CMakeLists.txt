ergode_add_sampler(list list.cpp)
