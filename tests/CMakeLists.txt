find_package(GTest REQUIRED)
include(GoogleTest)

# Optimising the tests themselves would take longer than running them.
add_compile_options($<$<CONFIG:Release>:-O1>)

set(test_seconds 300)
if(MADMM_SANITIZERS)
  set(test_seconds 1500)
endif()

if(MADMM_MPI)
  set(MADMM_TEST_MPIRUN ${CMAKE_CURRENT_BINARY_DIR}/mpirun.sh)
  configure_file(support/mpirun.sh.in ${MADMM_TEST_MPIRUN} @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
endif()
configure_file(support/test_paths.hpp.in generated/test_paths.hpp @ONLY)

add_library(madmm_test_support STATIC)
madmm_add_folders(madmm_test_support support)
target_include_directories(madmm_test_support PUBLIC . PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_link_libraries(madmm_test_support PUBLIC madmm_internal GTest::gtest)
# The tests share its precompiled headers, which takes the same flags for all.
set_target_properties(madmm_test_support PROPERTIES POSITION_INDEPENDENT_CODE OFF)
target_precompile_headers(madmm_test_support PRIVATE
  <Eigen/Core> <Eigen/SparseCore> <chrono> <memory> <random> <span> <sstream> <filesystem> <gtest/gtest.h>)

# One program, <name>_test, for the tests of a folder. Further arguments are libraries to link.
function(madmm_add_tests folder)
  cmake_path(GET folder FILENAME name)
  add_executable(${name}_test)
  madmm_add_folders(${name}_test ${folder})
  target_link_libraries(${name}_test PRIVATE madmm_test_support GTest::gtest_main ${ARGN})
  target_precompile_headers(${name}_test REUSE_FROM madmm_test_support)
  set_target_properties(${name}_test PROPERTIES POSITION_INDEPENDENT_CODE OFF RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  # Tests run side by side, where threads that spin while they wait would starve each other.
  gtest_discover_tests(${name}_test DISCOVERY_MODE PRE_TEST
    PROPERTIES TIMEOUT ${test_seconds} ENVIRONMENT OMP_WAIT_POLICY=passive)
endfunction()

# Likewise for tests that run the program (support/program.hpp) and read its files.
function(madmm_add_program_tests folder)
  if(MADMM_APPS)
    cmake_path(GET folder FILENAME name)
    madmm_add_tests(${folder} madmm_io_internal nlohmann_json::nlohmann_json ${ARGN})
    add_dependencies(${name}_test madmm_program)
  endif()
endfunction()

# Likewise for tests that every rank runs, under mpirun once for each of the further arguments' rank counts.
function(madmm_add_mpi_tests folder)
  if(MADMM_MPI)
    cmake_path(GET folder FILENAME name)
    add_executable(${name}_test support/mpi/main.cpp)
    madmm_add_folders(${name}_test ${folder})
    target_link_libraries(${name}_test PRIVATE madmm_test_support madmm_mpi_objects)
    set_target_properties(${name}_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    foreach(ranks IN LISTS ARGN)
      add_test(NAME mpirun.${name}.${ranks}_ranks COMMAND ${MADMM_TEST_MPIRUN} ${ranks} $<TARGET_FILE:${name}_test>)
      set_tests_properties(mpirun.${name}.${ranks}_ranks PROPERTIES TIMEOUT 300)
    endforeach()
  endif()
endfunction()

madmm_add_tests(c_api)
madmm_add_tests(fuzz madmm_io_internal)
madmm_add_tests(geometry)
madmm_add_tests(graph)
madmm_add_tests(io madmm_io_internal)
madmm_add_tests(kernels)
madmm_add_tests(linalg)
madmm_add_tests(solvers)
madmm_add_program_tests(problems/embedding)
madmm_add_program_tests(match madmm_figure)
madmm_add_program_tests(problems/modes)
madmm_add_program_tests(problems/orbitals)
madmm_add_program_tests(checkpoint madmm_figure)
madmm_add_mpi_tests(parallel 2 3)
if(TARGET madmm::petsc)
  madmm_add_mpi_tests(petsc 2)
  target_link_libraries(petsc_test PRIVATE PkgConfig::PETSC)
endif()
if(TARGET madmm_petsc_example)
  add_test(NAME mpirun.petsc_example COMMAND ${MADMM_TEST_MPIRUN} 2 $<TARGET_FILE:madmm_petsc_example>)
endif()

if(MADMM_APPS)
  madmm_add_program_tests(shell madmm_shell)
  add_executable(scripted_job shell/scripted/main.cpp)
  target_link_libraries(scripted_job PRIVATE madmm_shell)
  set_target_properties(scripted_job PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_compile_definitions(shell_test PRIVATE MADMM_SCRIPTED_JOB="$<TARGET_FILE:scripted_job>")
  add_dependencies(shell_test scripted_job)
  add_subdirectory(report)
endif()

# `./run fuzz` links this with libFuzzer. Here it gets a plain main, and the objects of the same folders and no others.
if(MADMM_UNITY)
  set(fuzzed "(src_base|src_checkpoint|src_io|src_io_(text|meshes|matrices|distances|landmarks))_cxx")
  add_executable(madmm_fuzz_driver fuzz/driver/main.cpp fuzz/driver/plain_main.cpp fuzz/targets.cpp
    "$<FILTER:$<TARGET_OBJECTS:madmm_objects>,INCLUDE,${fuzzed}>"
    "$<FILTER:$<TARGET_OBJECTS:madmm_io_objects>,INCLUDE,${fuzzed}>")
  target_include_directories(madmm_fuzz_driver PRIVATE . ${PROJECT_SOURCE_DIR}/core/include ${PROJECT_SOURCE_DIR}/core/src)
  target_link_libraries(madmm_fuzz_driver PRIVATE Eigen3::Eigen OpenMP::OpenMP_CXX ZLIB::ZLIB Iconv::Iconv)
  target_link_options(madmm_fuzz_driver PRIVATE LINKER:--allow-multiple-definition)
  set_target_properties(madmm_fuzz_driver PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_test(NAME fuzz.driver COMMAND madmm_fuzz_driver vtk ${CMAKE_CURRENT_BINARY_DIR}
    ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/inputs/vtk/polygons.vtk)
endif()

if(MADMM_PYTHON)
  set(python_environment PYTHONPATH=${PROJECT_BINARY_DIR}/python PYTHONDONTWRITEBYTECODE=1
    MADMM_PROGRAM=$<TARGET_FILE:madmm_program> MADMM_MPIRUN=${MADMM_TEST_MPIRUN} OMP_WAIT_POLICY=passive)
  file(GLOB python_tests CONFIGURE_DEPENDS python/test_*.py release_*/test_*.py)
  foreach(file IN LISTS python_tests)
    string(REGEX REPLACE ".*/([^/]+)/test_(.+)\\.py" "\\1.\\2" name ${file})
    add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} -m pytest -q -rs -p no:cacheprovider ${file})
    set_tests_properties(${name} PROPERTIES TIMEOUT 600 ENVIRONMENT "${python_environment}")
  endforeach()
endif()

if(MADMM_INSTALL)
  add_subdirectory(package)
endif()

# What a user wrote and stored with a release. Its files are never edited: `./run lint` holds them to their sums.
function(madmm_add_release_tests release library scratch)
  add_executable(${release} ${release}/c_api.c)
  madmm_add_folders(${release} ${release})
  target_link_libraries(${release} PRIVATE ${library})
  # Members that a later release adds are not named there.
  target_compile_options(${release} PRIVATE -Wno-missing-field-initializers)
  set_target_properties(${release} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_test(NAME ${release}.library COMMAND ${release} ${CMAKE_CURRENT_SOURCE_DIR}/${release}/stored ${scratch})
  set_tests_properties(${release}.library PROPERTIES ENVIRONMENT OMP_WAIT_POLICY=passive)
  if(MADMM_APPS)
    add_test(NAME ${release}.program
      COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${release}/program.sh $<TARGET_FILE:madmm_program>)
    set_tests_properties(${release}.program PROPERTIES ENVIRONMENT OMP_WAIT_POLICY=passive)
  endif()
endfunction()

madmm_add_release_tests(release_0_1 madmm::madmm .)
madmm_add_release_tests(release_0_2 madmm::io release_0_2_files)
if(MADMM_MPI)
  target_link_libraries(release_0_1 PRIVATE madmm::mpi)
  target_compile_definitions(release_0_1 PRIVATE WITH_MPI)
  add_test(NAME release_0_1.ranks COMMAND ${MADMM_TEST_MPIRUN} 2 $<TARGET_FILE:release_0_1>)
  set_tests_properties(release_0_1.ranks PROPERTIES TIMEOUT 300)
endif()

madmm_add_tests(generic)
file(GLOB planted_kinds ${PROJECT_SOURCE_DIR}/bench/generic_suite/*_kinds.cpp)
target_sources(generic_test PRIVATE ${planted_kinds})
set_source_files_properties(${planted_kinds} PROPERTIES UNITY_GROUP planted_kinds)
target_include_directories(generic_test PRIVATE ${PROJECT_SOURCE_DIR}/bench)
if(MADMM_APPS)
  madmm_add_tests(examples madmm_example_problems)
  add_dependencies(examples_test madmm_examples madmm_tutorial)
  target_compile_definitions(examples_test PRIVATE MADMM_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
    MADMM_EXAMPLES="$<TARGET_FILE:madmm_examples>" MADMM_TUTORIAL="$<TARGET_FILE:madmm_tutorial>")
endif()
if(MADMM_MPI)
  target_sources(parallel_test PRIVATE ${PROJECT_SOURCE_DIR}/apps/examples/distributed/schroedinger.cpp)
  target_include_directories(parallel_test PRIVATE ${PROJECT_SOURCE_DIR}/apps/examples)
endif()
