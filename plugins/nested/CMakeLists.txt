ergode_add_sampler(nested
  bound.cpp clusters.cpp ellipsoid.cpp ellipsoid_union.cpp evidence.cpp insertion_ranks.cpp
  modes.cpp nested.cpp results.cpp slice.cpp)
target_compile_options(sampler_nested PRIVATE $<$<CONFIG:Release>:-O2>)
