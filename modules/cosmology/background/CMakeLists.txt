ergode_add_module(background background.cpp)
