ergode_add_sampler(metropolis metropolis.cpp)
# The vectorised loops of -O3, in little more than half of its compile time.
target_compile_options(sampler_metropolis PRIVATE
  "$<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-O2;-fvect-cost-model=dynamic>")
