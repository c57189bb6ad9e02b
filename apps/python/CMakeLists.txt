execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind QUIET CONFIG)
if(NOT nanobind_FOUND)
  message(FATAL_ERROR "The Python package needs nanobind. Run: ${Python_EXECUTABLE} -m pip install nanobind")
endif()

# nanobind's own sources are not held to our warnings.
get_directory_property(our_options COMPILE_OPTIONS)
set_directory_properties(PROPERTIES COMPILE_OPTIONS "")
nanobind_add_module(madmm_python NB_SUPPRESS_WARNINGS)
target_compile_options(madmm_python PRIVATE ${our_options})
madmm_add_folders(madmm_python bindings)
target_link_libraries(madmm_python PRIVATE madmm_output)
# Neither our Eigen nor our API may meet those of another module in the process.
target_link_options(madmm_python PRIVATE LINKER:--exclude-libs,ALL)

# With PYTHONPATH=build/python, the package is imported from the build.
set(package ${PROJECT_BINARY_DIR}/python/madmm)
set_target_properties(madmm_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/madmm madmm/*.py madmm/*.pyi madmm/py.typed)
foreach(module IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/madmm/${module} ${package}/${module} SYMBOLIC)
endforeach()

if(SKBUILD)
  set_target_properties(madmm_python madmm_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS madmm_python DESTINATION madmm)
  install(TARGETS madmm_program DESTINATION ${SKBUILD_SCRIPTS_DIR})
endif()
