ergode_add_module(gaussian gaussian.cpp)
