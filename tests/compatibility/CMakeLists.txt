# Built against the release's own copy of abi.h. Nothing under release_*/ may change.
ergode_add_fixture(release_1_module release_1/module.c)
ergode_add_fixture(release_1_sampler release_1/sampler.c)
target_link_libraries(fixture_release_1_sampler PRIVATE m)
# Built against the kit as it is installed.
ergode_add_fixture(released_kit released_kit.cpp)
target_include_directories(fixture_released_kit PRIVATE ${PROJECT_BINARY_DIR}/include/ergode-kit)
target_link_libraries(fixture_released_kit PRIVATE Ergode::gradient_kit)

ergode_add_tests(compatibility)
