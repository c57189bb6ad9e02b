# Writes the C++ source of report_page_parts(): page/index.html, cut at each {{mark}}. A mark that names a file in
# page/ stands for its text, and the others are left for the program to fill.
function(madmm_embed_page output)
  set(folder ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/page)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/index.html)
  file(READ ${folder}/index.html page)
  set(open "R\"page(")
  set(close ")page\"sv,\n")
  string(REGEX MATCHALL "{{[a-z_.]+}}" marks "${page}")
  foreach(mark IN LISTS marks)
    string(REGEX REPLACE "[{}]" "" name ${mark})
    set(part ${mark})
    if(name MATCHES "\\.")
      set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/${name})
      file(READ ${folder}/${name} part)
    endif()
    string(REPLACE ${mark} "${close}${open}${part}${close}${open}" page "${page}")
  endforeach()
  file(CONFIGURE OUTPUT ${output} @ONLY CONTENT [[
#include <span>
#include <string_view>

namespace madmm::app {

using namespace std::string_view_literals;

constexpr std::string_view embedded_parts[] = {@open@@page@@close@};

std::span<const std::string_view> report_page_parts() { return embedded_parts; }

}  // namespace madmm::app
]])
endfunction()
