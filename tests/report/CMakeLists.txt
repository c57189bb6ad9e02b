# These tests are in Python, and each exits with 77 if its tools are missing. Debian's meshio is for Debian's Python.
find_program(MADMM_TEST_PYTHON python3 HINTS /usr/bin)

foreach(name IN ITEMS report meshio)
  if(MADMM_TEST_PYTHON)
    add_test(NAME python.${name} COMMAND ${MADMM_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py)
  else()
    add_test(NAME python.${name} COMMAND sh -c "echo Skipped: there is no python3.; exit 77")
  endif()
  set_tests_properties(python.${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600 COST 60 ENVIRONMENT
    "MADMM_PROGRAM=$<TARGET_FILE:madmm_program>;MADMM_MPIRUN=${MADMM_TEST_MPIRUN};OMP_WAIT_POLICY=passive")
endforeach()
