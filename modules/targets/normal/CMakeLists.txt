ergode_add_module(normal normal.cpp)
