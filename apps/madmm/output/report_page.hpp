#pragma once

#include <span>
#include <string>
#include <string_view>

#include <madmm/summary.hpp>

#include "output/json.hpp"

namespace madmm::app {

/// report.html: the files of report/page, around a run's data. Long lists of the summary are cut short.
std::string report_page(const Json& summary, std::span<const Iteration> history, const Json& picture);

/// Those files in their order, with the two marks that report_page() replaces. The build defines it.
std::span<const std::string_view> report_page_parts();

}  // namespace madmm::app
