ergode_add_module(bao bao.cpp)
