# Builds the host against Eigen 5, whichever Eigen built the library. Eigen 5 comes from conda-forge.

function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

set(eigen_config ${EIGEN}/share/eigen3/cmake)
if(NOT EXISTS ${eigen_config})
  find_program(micromamba micromamba)
  if(micromamba)
    execute_process(COMMAND ${micromamba} create --yes --quiet --prefix ${EIGEN} --channel conda-forge eigen=5.0
      TIMEOUT 120)
  endif()
  if(NOT EXISTS ${eigen_config})
    message("Skipped: micromamba is missing, or could not install Eigen 5.")
    return()
  endif()
endif()

file(REMOVE_RECURSE ${WORK})
run(${CMAKE_COMMAND} --install ${BUILD} --prefix ${WORK}/installed OUTPUT_QUIET)
run(${CMAKE_COMMAND} -S ${CMAKE_CURRENT_LIST_DIR}/host -B ${WORK}/host -DCMAKE_PREFIX_PATH=${WORK}/installed
  -DEigen3_DIR=${eigen_config} -DEXPECTED_EIGEN=5 -DCMAKE_C_COMPILER=${CC} -DCMAKE_CXX_COMPILER=${CXX}
  -DCMAKE_EXE_LINKER_FLAGS=${LINK_FLAGS} -DSTATIC_MADMM=${STATIC_MADMM})
run(${CMAKE_COMMAND} --build ${WORK}/host)
run(${CMAKE_CTEST_COMMAND} --test-dir ${WORK}/host --output-on-failure)
file(REMOVE_RECURSE ${WORK})
