# Installs the build in BUILD, moves the copy, and uses it as a host would: by CMake and by pkg-config.

function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

set(moved "${WORK}/moved")
file(REMOVE_RECURSE ${WORK})
run(${CMAKE_COMMAND} --install ${BUILD} --prefix ${WORK}/installed OUTPUT_QUIET)
file(RENAME ${WORK}/installed ${moved})

# Nothing may lead back to where it was built or installed, or offer Eigen's code to a host's linker.
cmake_path(GET CMAKE_CURRENT_LIST_DIR PARENT_PATH tests)
cmake_path(GET tests PARENT_PATH source)
file(GLOB_RECURSE descriptions ${moved}/*.cmake ${moved}/*.pc)
foreach(description IN LISTS descriptions)
  file(READ ${description} text)
  string(FIND "${text}" ${source}/ in_source)
  string(FIND "${text}" ${BUILD}/ in_build)
  if(in_source GREATER -1 OR in_build GREATER -1)
    message(FATAL_ERROR "${description} names a folder of the build")
  endif()
endforeach()
file(GLOB libraries ${moved}/${LIBDIR}/libmadmm.so ${moved}/${LIBDIR}/libmadmm.a
  ${moved}/${LIBDIR}/libmadmm_io.so ${moved}/${LIBDIR}/libmadmm_io.a)
foreach(library IN LISTS libraries STATIC_MADMM)
  execute_process(COMMAND ${NM} --extern-only --defined-only -P ${library} OUTPUT_VARIABLE symbols COMMAND_ERROR_IS_FATAL ANY)
  if(symbols MATCHES "\n(_ZN?K?(5Eigen|7Spectra)[^ ]*) [TW] ")
    message(FATAL_ERROR "${library} exports ${CMAKE_MATCH_1}")
  endif()
endforeach()

run(${CMAKE_COMMAND} -S ${CMAKE_CURRENT_LIST_DIR}/host -B ${WORK}/host -DCMAKE_BUILD_TYPE=Release
  -DCMAKE_PREFIX_PATH=${moved} -DCMAKE_C_COMPILER=${CC} -DCMAKE_CXX_COMPILER=${CXX} -DMPI_CXX_COMPILER=${MPICXX}
  -DCMAKE_EXE_LINKER_FLAGS=${LINK_FLAGS} -DSTATIC_MADMM=${STATIC_MADMM} -DMPIRUN=${MPIRUN})
run(${CMAKE_COMMAND} --build ${WORK}/host)
run(${CMAKE_CTEST_COMMAND} --test-dir ${WORK}/host --output-on-failure)

find_program(pkg_config pkg-config REQUIRED)
set(ENV{PKG_CONFIG_PATH} "${moved}/${LIBDIR}/pkgconfig:$ENV{PKG_CONFIG_PATH}")
execute_process(COMMAND ${pkg_config} --cflags --libs madmm OUTPUT_VARIABLE flags COMMAND_ERROR_IS_FATAL ANY)
separate_arguments(flags UNIX_COMMAND "${flags}")
run(${CC} -std=c99 -pedantic-errors ${source}/apps/examples/c/sparse_direction.c ${flags} ${LINK_FLAGS}
  -Wl,-rpath,${moved}/${LIBDIR} -o ${WORK}/by_pkg_config)
run(${WORK}/by_pkg_config)

# A program that asks for the library by its name in release 0.1 gets the C API, and nothing of C++.
if(EXISTS ${moved}/${LIBDIR}/libmadmm.so)
  set(old_name ${moved}/${LIBDIR}/libmadmm.so.0.1)
  run(${CC} ${source}/apps/examples/c/sparse_direction.c -I${moved}/include ${old_name} ${LINK_FLAGS}
    -Wl,-rpath,${moved}/${LIBDIR} -o ${WORK}/by_old_name)
  run(${WORK}/by_old_name)
  execute_process(COMMAND ${NM} --dynamic --defined-only ${old_name} OUTPUT_VARIABLE symbols COMMAND_ERROR_IS_FATAL ANY)
  if(symbols MATCHES "_ZN5madmm")
    message(FATAL_ERROR "${old_name} exports C++")
  endif()
endif()

if(PROGRAM)
  run(${moved}/bin/madmm --version)
endif()
file(REMOVE_RECURSE ${WORK})
