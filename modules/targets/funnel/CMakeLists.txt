ergode_add_module(funnel funnel.cpp)
