# The libraries that users link show the API and nothing else.
#
# Eigen's allocator and alignment change with -mavx. If the linker merged one of our instantiations of Eigen with
# that of a host built with -march=native, memory from one allocator would be freed by the other. Hidden
# visibility prevents that in a shared library only. So a static one is first linked into a single object, in
# which every other symbol is made local.

set(MADMM_C_SYMBOLS "madmm_*")
set(MADMM_CXX_SYMBOLS "_ZN5madmm*" "_ZNK5madmm*" "_ZT[ISV]N5madmm*")
set(MADMM_API_SYMBOLS ${MADMM_C_SYMBOLS} ${MADMM_CXX_SYMBOLS})

# Makes a SHARED or STATIC library of the objects of an OBJECT library.
function(madmm_add_library target type objects)
  if(NOT CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    if(type STREQUAL "STATIC")
      message(WARNING "A host of this static madmm must be compiled for the same instruction set.")
    endif()
    add_library(${target} ${type} $<TARGET_OBJECTS:${objects}>)
  elseif(type STREQUAL "SHARED")
    set(script ${CMAKE_CURRENT_BINARY_DIR}/${target}.map)
    # C++ structs grow, so the loader must refuse a C++ program of another minor version. C structs carry their size.
    file(CONFIGURE OUTPUT ${script} CONTENT "MADMM_C { global: ${MADMM_C_SYMBOLS}; local: *; };
MADMM_CXX_${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR} { global: ${MADMM_CXX_SYMBOLS}; };\n")
    add_library(${target} SHARED $<TARGET_OBJECTS:${objects}>)
    target_link_options(${target} PRIVATE LINKER:--version-script=${script})
  else()
    find_program(MADMM_GNU_LD NAMES ld.bfd ld REQUIRED)
    set(sealed ${CMAKE_CURRENT_BINARY_DIR}/${target}_sealed.o)
    set(script ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/Seal.cmake)
    add_custom_command(OUTPUT ${sealed}
      COMMAND ${CMAKE_COMMAND} -DLD=${MADMM_GNU_LD} -DNM=${CMAKE_NM} -DOBJCOPY=${CMAKE_OBJCOPY}
        "-DOBJECTS=$<TARGET_OBJECTS:${objects}>" "-DKEEP=${MADMM_API_SYMBOLS}" -DOUTPUT=${sealed} -P ${script}
      DEPENDS ${objects} $<TARGET_OBJECTS:${objects}> ${script}
      VERBATIM)
    set(language ${CMAKE_CURRENT_BINARY_DIR}/${target}_language.cpp)
    file(CONFIGURE OUTPUT ${language} CONTENT "// Tells CMake that a host must link this library as C++.\n")
    add_library(${target} STATIC ${sealed} ${language})
    set_target_properties(${objects} PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)
  endif()
  set_target_properties(${target} PROPERTIES
    LINKER_LANGUAGE CXX VERSION ${PROJECT_VERSION} SOVERSION 0)
endfunction()

# Programs of release 0.1 ask the loader for lib<target>.so.0.1. That name gets the same objects, but only the C API:
# through a symbolic link, a C++ program of 0.1 would load too, and its structs would be too small.
# Further arguments are libraries to link.
function(madmm_add_name_of_0_1 target objects)
  if(MADMM_SHARED AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    set(script ${CMAKE_CURRENT_BINARY_DIR}/${target}_0_1.map)
    file(CONFIGURE OUTPUT ${script} CONTENT "{ global: ${MADMM_C_SYMBOLS}; local: *; };\n")
    add_library(${target}_0_1 SHARED)
    target_link_libraries(${target}_0_1 PRIVATE ${objects} ${ARGN})
    target_link_options(${target}_0_1 PRIVATE LINKER:--version-script=${script})
    set_target_properties(${target}_0_1 PROPERTIES LINKER_LANGUAGE CXX OUTPUT_NAME ${target} SUFFIX .so.0.1)
  endif()
endfunction()
