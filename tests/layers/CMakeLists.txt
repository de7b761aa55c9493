find_program(ERGODE_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
add_test(NAME Layers.TheCheckRefusesEachKindOfBreach
  COMMAND ${ERGODE_TEST_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/layers_test.py ${PROJECT_SOURCE_DIR})
