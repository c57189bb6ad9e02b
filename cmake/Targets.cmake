# What every target of the project has in common.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

if(MADMM_SHARED)
  set(MADMM_LIBRARY_TYPE SHARED)
else()
  set(MADMM_LIBRARY_TYPE STATIC)
endif()

add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-Wall;-Wextra;-Wpedantic;-Wshadow>")
if(MADMM_WERROR)
  add_compile_options(-Werror)
endif()
if(MADMM_SANITIZERS)
  add_compile_options(-fsanitize=${MADMM_SANITIZERS} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${MADMM_SANITIZERS})
endif()

# Eigen's own threading would make the bits of a product depend on the thread count, and its question to the
# processor on the sizes of the caches, by which it cuts its sums into blocks.
add_compile_definitions(EIGEN_DONT_PARALLELIZE EIGEN_NO_CPUID)

# Adds the .cpp files of each folder to a target. Parsing Eigen is most of the cost of a small file, so a
# folder compiles as one unit. Files named *_simd.cpp include themselves once per instruction set, and stay apart.
function(madmm_add_folders target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${MADMM_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(folder IN LISTS ARGN)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    target_sources(${target} PRIVATE ${sources})
    list(FILTER sources EXCLUDE REGEX "_simd\\.cpp$")
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
