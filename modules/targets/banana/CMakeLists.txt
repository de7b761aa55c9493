ergode_add_module(banana banana.cpp)
