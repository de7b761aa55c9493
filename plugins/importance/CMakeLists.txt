ergode_add_sampler(importance importance.cpp old_chain.cpp tail_shape.cpp)
