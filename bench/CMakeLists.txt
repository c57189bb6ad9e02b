find_package(benchmark REQUIRED)
find_package(nlohmann_json REQUIRED)

add_library(madmm_bench_support STATIC)
madmm_add_folders(madmm_bench_support support baselines)
target_include_directories(madmm_bench_support PUBLIC .)
target_link_libraries(madmm_bench_support PUBLIC madmm_internal madmm_io_internal madmm_figure PRIVATE nlohmann_json::nlohmann_json)

# One program, bench_<folder>, for the benchmarks of a folder. Further arguments are libraries to link.
function(madmm_add_benchmark folder)
  add_executable(bench_${folder})
  madmm_add_folders(bench_${folder} ${folder})
  target_link_libraries(bench_${folder} PRIVATE madmm_bench_support ${ARGN})
endfunction()

add_library(bench_native_eigen SHARED peers/native_eigen.cpp)
target_compile_options(bench_native_eigen PRIVATE -O3 -march=native)
target_include_directories(bench_native_eigen PUBLIC . PRIVATE ${PROJECT_SOURCE_DIR}/core/src)
target_include_directories(bench_native_eigen SYSTEM PRIVATE ${SPECTRA_INCLUDE_DIR})
target_link_libraries(bench_native_eigen PRIVATE Eigen3::Eigen)

madmm_add_benchmark(kernels bench_native_eigen benchmark::benchmark)
madmm_add_benchmark(modes bench_native_eigen)
madmm_add_benchmark(embedding)
madmm_add_benchmark(match)
madmm_add_benchmark(generic)
madmm_add_benchmark(paper nlohmann_json::nlohmann_json)
target_sources(bench_paper PRIVATE embedding/subgradient_simd.cpp)
