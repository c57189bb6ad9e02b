# The problems use the public API alone.
add_library(madmm_example_problems STATIC)
madmm_add_folders(madmm_example_problems .)
target_include_directories(madmm_example_problems PUBLIC .)
target_link_libraries(madmm_example_problems PUBLIC madmm::io)

add_executable(madmm_examples program/main.cpp)
target_link_libraries(madmm_examples PRIVATE madmm_example_problems)

add_executable(madmm_tutorial tutorial/main.cpp)
target_link_libraries(madmm_tutorial PRIVATE madmm::madmm)

if(MADMM_MPI)
  add_executable(madmm_schroedinger)
  madmm_add_folders(madmm_schroedinger distributed)
  target_include_directories(madmm_schroedinger PRIVATE .)
  target_link_libraries(madmm_schroedinger PRIVATE madmm::mpi)
endif()

if(TARGET madmm::petsc)
  add_executable(madmm_petsc_example petsc/main.cpp)
  target_link_libraries(madmm_petsc_example PRIVATE madmm::petsc)
endif()
