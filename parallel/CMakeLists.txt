set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI COMPONENTS CXX GLOBAL)
if(NOT MPI_CXX_FOUND)
  message(FATAL_ERROR "No MPI was found. Install one, or configure with -DMADMM_MPI=OFF.")
endif()

add_library(madmm_mpi_objects OBJECT)
madmm_add_folders(madmm_mpi_objects src)
target_include_directories(madmm_mpi_objects PUBLIC include ${PROJECT_SOURCE_DIR}/core/include)
target_link_libraries(madmm_mpi_objects PUBLIC MPI::MPI_CXX)

madmm_add_library(madmm_mpi ${MADMM_LIBRARY_TYPE} madmm_mpi_objects)
add_library(madmm::mpi ALIAS madmm_mpi)
target_include_directories(madmm_mpi PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
# An installed copy picks MPI for the host's language; see madmm-config.cmake.in.
target_link_libraries(madmm_mpi PUBLIC madmm $<BUILD_INTERFACE:MPI::MPI_CXX>)
madmm_add_name_of_0_1(madmm_mpi madmm_mpi_objects madmm)
