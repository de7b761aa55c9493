ergode_add_tests(results ergode_cosmosis)

# Debian's numpy and xarray belong to its own Python.
find_program(ERGODE_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
foreach(group Summary Cosmosis Compare Report Export)
  add_test(NAME SavedRuns.${group}
    COMMAND ${ERGODE_TEST_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/commands_test.py $<TARGET_FILE:ergode> ${group})
endforeach()
