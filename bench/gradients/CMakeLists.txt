ergode_add_loadable(bench_gradient_timer gradient_timer ${PROJECT_BINARY_DIR}/bench gradient_timer.cpp)
