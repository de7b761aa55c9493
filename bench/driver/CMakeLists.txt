ergode_add_loadable(bench_busy_module busy ${PROJECT_BINARY_DIR}/bench busy.c)
