ergode_add_module(egg_box egg_box.cpp)
