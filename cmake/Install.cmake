# An installation names no absolute path of its own, so it can be moved.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/madmm)
set(pkgconfig_folder ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# For the .pc files.
file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
if(NOT MADMM_SHARED)
  set(pc_static_requires libhwy)
  list(TRANSFORM OpenMP_CXX_LIB_NAMES PREPEND -l OUTPUT_VARIABLE openmp_libraries)
  list(JOIN openmp_libraries " " pc_static_libs)
  string(APPEND pc_static_libs " -lstdc++ -lm")
endif()

function(madmm_install_library target name headers)
  # Libraries from a cluster's modules are found again without loading these.
  set_target_properties(${target} PROPERTIES INSTALL_RPATH $ORIGIN INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS ${target} EXPORT ${name}-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT ${name}-targets NAMESPACE madmm:: DESTINATION ${config_folder})
  install(DIRECTORY ${headers}/madmm TYPE INCLUDE)
  configure_file(cmake/${name}.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION ${pkgconfig_folder})
  if(MADMM_APPS)
    add_dependencies(madmm_program ${target})  # So that what `./run build` leaves can be installed.
  endif()
endfunction()

madmm_install_library(madmm madmm core/include)
if(MADMM_MPI)
  set_target_properties(madmm_mpi PROPERTIES EXPORT_NAME mpi)
  madmm_install_library(madmm_mpi madmm-mpi parallel/include)
endif()
if(MADMM_APPS)
  set_target_properties(madmm_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS madmm_program)
endif()
# The manual keeps its layout, so that its links hold.
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC FILES_MATCHING PATTERN *.md PATTERN *.png)
install(DIRECTORY apps/examples/c apps/examples/fortran DESTINATION ${CMAKE_INSTALL_DOCDIR}/apps/examples)
install(FILES core/include/madmm/madmm.h DESTINATION ${CMAKE_INSTALL_DOCDIR}/core/include/madmm)

configure_package_config_file(cmake/madmm-config.cmake.in madmm-config.cmake INSTALL_DESTINATION ${config_folder})
write_basic_package_version_file(madmm-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/madmm-config.cmake ${PROJECT_BINARY_DIR}/madmm-config-version.cmake
  DESTINATION ${config_folder})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_CONTACT "The madmm authors")
  set(CPACK_PACKAGE_VENDOR "The madmm authors")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES "/[.]git/" "^${PROJECT_SOURCE_DIR}/(build[^/]*|out)/")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libeigen3-dev)
  if(NOT MADMM_SHARED)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libhwy-dev")
  endif()
  include(CPack)
endif()
