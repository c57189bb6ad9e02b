# The parsers alone under libFuzzer and the sanitizers, as a project of its own, which `./run fuzz` builds with Clang.
cmake_minimum_required(VERSION 3.24)
project(madmm_fuzz LANGUAGES C CXX)

set(MADMM_UNITY ON)
set(MADMM_SANITIZERS address,undefined,float-cast-overflow,fuzzer)
cmake_path(SET top NORMALIZE ${CMAKE_CURRENT_SOURCE_DIR}/../../..)
include(${top}/cmake/Targets.cmake)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(ZLIB REQUIRED)
find_package(Iconv REQUIRED)

set(src ${top}/core/src)
add_library(parsers STATIC ../targets.cpp)
madmm_add_folders(parsers ${src}/base ${src}/checkpoint ${src}/io ${src}/io/text ${src}/io/meshes ${src}/io/matrices
  ${src}/io/distances ${src}/io/landmarks)
target_include_directories(parsers PUBLIC ${top}/core/include ${src} ${top}/tests)
target_compile_definitions(parsers PUBLIC _GLIBCXX_ASSERTIONS)
target_compile_options(parsers PUBLIC -O1 -gline-tables-only)
target_link_libraries(parsers PUBLIC Eigen3::Eigen OpenMP::OpenMP_CXX ZLIB::ZLIB Iconv::Iconv)

# main.cpp replaces the limit on memory. The linker takes the first definition, and an archive comes after it.
add_executable(madmm_fuzz main.cpp)
target_link_libraries(madmm_fuzz PRIVATE parsers)
target_link_options(madmm_fuzz PRIVATE LINKER:--allow-multiple-definition)
