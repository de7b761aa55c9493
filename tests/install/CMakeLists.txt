if(ERGODE_INSTALL)
  ergode_add_tests(install)
  target_compile_definitions(test_install PRIVATE ERGODE_CMAKE_FOLDER="$<PATH:GET_PARENT_PATH,${CMAKE_COMMAND}>")
endif()
