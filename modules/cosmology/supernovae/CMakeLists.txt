ergode_add_module(supernovae supernovae.cpp)
