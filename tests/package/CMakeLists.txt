# The static library's sealing is tested from the same objects, whichever kind is installed.
if(MADMM_SHARED)
  madmm_add_library(madmm_static STATIC madmm_objects)
  set(static_madmm $<TARGET_FILE:madmm_static>)
endif()

if(MADMM_SANITIZERS)
  set(link_flags -fsanitize=${MADMM_SANITIZERS})
endif()

add_test(NAME package.moved_install COMMAND ${CMAKE_COMMAND}
  -DBUILD=${PROJECT_BINARY_DIR} -DWORK=${CMAKE_CURRENT_BINARY_DIR}/work -DLIBDIR=${CMAKE_INSTALL_LIBDIR}
  -DCC=${CMAKE_C_COMPILER} -DCXX=${CMAKE_CXX_COMPILER} -DNM=${CMAKE_NM} -DMPICXX=${MPI_CXX_COMPILER}
  -DLINK_FLAGS=${link_flags}
  -DSTATIC_MADMM=${static_madmm} -DMPIRUN=${MADMM_TEST_MPIRUN} -DPROGRAM=${MADMM_APPS}
  -P ${CMAKE_CURRENT_SOURCE_DIR}/moved_install.cmake)
set_tests_properties(package.moved_install PROPERTIES TIMEOUT 600 ENVIRONMENT OMP_WAIT_POLICY=passive)

add_test(NAME package.host_with_eigen_5 COMMAND ${CMAKE_COMMAND}
  -DBUILD=${PROJECT_BINARY_DIR} -DWORK=${CMAKE_CURRENT_BINARY_DIR}/work_eigen_5 -DEIGEN=${CMAKE_CURRENT_BINARY_DIR}/eigen_5
  -DCC=${CMAKE_C_COMPILER} -DCXX=${CMAKE_CXX_COMPILER} -DLINK_FLAGS=${link_flags} -DSTATIC_MADMM=${static_madmm}
  -P ${CMAKE_CURRENT_SOURCE_DIR}/other_eigen.cmake)
set_tests_properties(package.host_with_eigen_5 PROPERTIES
  TIMEOUT 600 ENVIRONMENT OMP_WAIT_POLICY=passive SKIP_REGULAR_EXPRESSION "Skipped: ")

find_program(MADMM_TEST_PYTHON python3 HINTS /usr/bin)
if(MADMM_TEST_PYTHON)
  add_test(NAME package.fortran_module COMMAND ${MADMM_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/fortran_module_test.py)
endif()
