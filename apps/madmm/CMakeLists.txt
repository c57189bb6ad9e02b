find_package(CLI11 2.1 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED GLOBAL)

# What surrounds any command: arguments, ranks, threads, signals and the output folder.
add_library(madmm_shell STATIC)
madmm_add_folders(madmm_shell shell)
target_include_directories(madmm_shell PUBLIC .)
target_link_libraries(madmm_shell PUBLIC madmm_io nlohmann_json::nlohmann_json PRIVATE CLI11::CLI11)
if(MADMM_MPI)
  target_sources(madmm_shell PRIVATE launch/with_mpi.cpp)
  target_link_libraries(madmm_shell PRIVATE madmm_mpi_objects)
else()
  target_sources(madmm_shell PRIVATE launch/without_mpi.cpp)
endif()

add_executable(madmm_program)
madmm_add_folders(madmm_program . match)
set_target_properties(madmm_program PROPERTIES OUTPUT_NAME madmm)
target_link_libraries(madmm_program PRIVATE madmm_shell madmm_figure)
