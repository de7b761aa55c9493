ergode_add_module(black_box black_box.cpp fits.cpp shapes.cpp)
