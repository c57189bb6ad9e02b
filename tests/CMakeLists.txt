find_package(GTest REQUIRED)
include(GoogleTest)

add_library(madmm_test_support STATIC)
madmm_add_folders(madmm_test_support support)
target_include_directories(madmm_test_support PUBLIC .)
target_link_libraries(madmm_test_support PUBLIC madmm_internal GTest::gtest)

# One program, <name>_test, for the tests of a folder. Further arguments are libraries to link.
function(madmm_add_tests folder)
  cmake_path(GET folder FILENAME name)
  add_executable(${name}_test)
  madmm_add_folders(${name}_test ${folder})
  target_link_libraries(${name}_test PRIVATE madmm_test_support GTest::gtest_main ${ARGN})
  set_target_properties(${name}_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  # Tests run side by side, where threads that spin while they wait would starve each other.
  gtest_discover_tests(${name}_test DISCOVERY_MODE PRE_TEST
    PROPERTIES TIMEOUT 300 ENVIRONMENT OMP_WAIT_POLICY=passive)
endfunction()

madmm_add_tests(linalg)
madmm_add_tests(solvers)
