# Somebody else's project. It finds an installed madmm, or fetches one from -DMADMM_GIT=URL.
cmake_minimum_required(VERSION 3.24)
project(host LANGUAGES C CXX)
enable_testing()

if(MADMM_GIT)
  include(FetchContent)
  FetchContent_Declare(madmm GIT_REPOSITORY ${MADMM_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(madmm)
else()
  find_package(madmm 0.1 REQUIRED)
endif()

if(EXPECTED_EIGEN AND NOT Eigen3_VERSION_MAJOR EQUAL EXPECTED_EIGEN)
  message(FATAL_ERROR "Eigen ${Eigen3_VERSION} was found in place of ${EXPECTED_EIGEN}")
endif()

add_compile_options(-march=native -Wall -Wextra -Werror)
set(CMAKE_C_STANDARD 99)
set(examples ${CMAKE_CURRENT_SOURCE_DIR}/../../../apps/examples)

# Without inlining, the host offers the linker its own copy of every function of Eigen that it uses.
add_library(ring_objects OBJECT ring.cpp)
target_compile_options(ring_objects PRIVATE -O0)
target_link_libraries(ring_objects PRIVATE madmm::madmm)
add_executable(ring $<TARGET_OBJECTS:ring_objects>)
target_link_libraries(ring PRIVATE madmm::madmm)
add_test(NAME ring COMMAND ring)

# The same objects against a static library, where the installed one is shared.
if(STATIC_MADMM)
  find_package(OpenMP REQUIRED COMPONENTS CXX)
  find_package(hwy REQUIRED)
  add_executable(static_ring $<TARGET_OBJECTS:ring_objects>)
  target_link_libraries(static_ring PRIVATE ${STATIC_MADMM} OpenMP::OpenMP_CXX hwy::hwy)
  add_test(NAME static_ring COMMAND static_ring)
endif()

if(TARGET madmm::io)
  add_executable(files files.cpp)
  target_link_libraries(files PRIVATE madmm::io)
  add_test(NAME files COMMAND files)
endif()

# The optimum is −18 + √2, at (e₂ − e₅) / √2.
add_executable(sparse_direction ${examples}/c/sparse_direction.c)
target_link_libraries(sparse_direction PRIVATE madmm::madmm)
add_test(NAME c_example COMMAND sparse_direction)
set_tests_properties(c_example PROPERTIES PASS_REGULAR_EXPRESSION "-16.5858 at 0 0.7071 0 0 -0.7071 0 0 0\n")

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  add_executable(ring_modes ${examples}/fortran/ring_modes.f90)
  target_compile_options(ring_modes PRIVATE -Wno-compare-reals)
  target_link_libraries(ring_modes PRIVATE madmm::madmm)
  add_test(NAME fortran_example COMMAND ring_modes)
  set_tests_properties(fortran_example PROPERTIES PASS_REGULAR_EXPRESSION "objective 1.88[4-6], and [78][0-9]% zeros")
else()
  add_test(NAME fortran_example COMMAND ${CMAKE_COMMAND} -E echo "no Fortran compiler")
  set_tests_properties(fortran_example PROPERTIES SKIP_REGULAR_EXPRESSION "no Fortran")
endif()

if(MPIRUN)
  add_executable(ranks ranks.c)
  target_link_libraries(ranks PRIVATE madmm::mpi m)
  add_test(NAME ranks COMMAND ${MPIRUN} 2 $<TARGET_FILE:ranks>)
endif()
