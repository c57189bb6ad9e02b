add_subdirectory(madmm)
