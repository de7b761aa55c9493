# Built against the release's own copy of abi.h. Nothing under release_*/ may change.
ergode_add_fixture(release_1_module release_1/module.c)
ergode_add_fixture(release_1_sampler release_1/sampler.c)
target_link_libraries(fixture_release_1_sampler PRIVATE m)
ergode_add_tests(compatibility)
