# The generated collection of the demo, and the errors of maps against a truth. Tests and benchmarks use both.
add_library(madmm_figure STATIC)
madmm_add_folders(madmm_figure figure)
target_include_directories(madmm_figure PUBLIC .)
target_link_libraries(madmm_figure PUBLIC madmm_internal)

add_subdirectory(madmm)
add_subdirectory(examples)
if(MADMM_PYTHON)
  add_subdirectory(python)
endif()
