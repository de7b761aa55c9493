ergode_add_sampler(grid grid.cpp lattice.cpp)
