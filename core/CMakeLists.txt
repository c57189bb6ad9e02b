add_library(madmm_objects OBJECT)
madmm_add_folders(madmm_objects
  src/base
  src/checkpoint
  src/kernels
  src/linalg
  src/graph
  src/manifolds
  src/prox
  src/maps
  src/hermitian
  src/solvers
  src/solvers/penalty
  src/solvers/generic
  src/geometry
  src/problems/modes
  src/problems/orbitals
  src/problems/correspondence
  src/problems/transfer
  src/problems/embedding
  src/c_api)
target_include_directories(madmm_objects PUBLIC include src)
target_include_directories(madmm_objects SYSTEM PUBLIC ${SPECTRA_INCLUDE_DIR} ${NANOFLANN_INCLUDE_DIR})
target_link_libraries(madmm_objects PUBLIC Eigen3::Eigen OpenMP::OpenMP_CXX hwy::hwy)

# What users link: the public API and nothing else.
madmm_add_library(madmm ${MADMM_LIBRARY_TYPE} madmm_objects)
add_library(madmm::madmm ALIAS madmm)
target_compile_features(madmm PUBLIC cxx_std_20)
target_include_directories(madmm PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(madmm PUBLIC Eigen3::Eigen PRIVATE OpenMP::OpenMP_CXX hwy::hwy)
madmm_add_name_of_0_1(madmm madmm_objects)

# What the program, the tests and the benchmarks link: the same code, with src/ in reach.
add_library(madmm_internal STATIC)
target_link_libraries(madmm_internal PUBLIC madmm_objects)

# Files. A host that only solves links neither this nor zlib.
if(MADMM_IO)
  set(io_dependencies OpenMP::OpenMP_CXX ZLIB::ZLIB Iconv::Iconv)
  add_library(madmm_io_objects OBJECT)
  madmm_add_folders(madmm_io_objects src/io src/io/text src/io/meshes src/io/matrices src/io/distances
    src/io/landmarks src/io/geometry)
  target_include_directories(madmm_io_objects PUBLIC include src)
  target_include_directories(madmm_io_objects SYSTEM PRIVATE ${FAST_FLOAT_INCLUDE_DIR}
    $<TARGET_PROPERTY:nlohmann_json::nlohmann_json,INTERFACE_INCLUDE_DIRECTORIES>)
  target_link_libraries(madmm_io_objects PUBLIC Eigen3::Eigen ${io_dependencies})

  madmm_add_library(madmm_io ${MADMM_LIBRARY_TYPE} madmm_io_objects)
  add_library(madmm::io ALIAS madmm_io)
  target_link_libraries(madmm_io PUBLIC madmm PRIVATE ${io_dependencies})

  add_library(madmm_io_internal STATIC)
  target_link_libraries(madmm_io_internal PUBLIC madmm_io_objects madmm_internal)
endif()
