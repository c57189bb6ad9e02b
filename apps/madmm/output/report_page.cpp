#include "output/report_page.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "io/words.hpp"

namespace madmm::app {
namespace {

constexpr std::size_t longest_page_list = 101;  // The accuracy curve stays whole.
constexpr std::size_t longest_page_text = 1000;
constexpr std::size_t most_page_iterations = 2000;

/// With each list and text cut short, and a list's full length beside it as "KEY_count".
Json abridged(const Json& json) {
  if (json.is_string()) {
    const auto& text = json.get_ref<const std::string&>();
    return text.size() > longest_page_text ? text.substr(0, longest_page_text) + "…" : text;
  }
  if (!json.is_structured()) return json;
  Json shorter = json.is_array() ? Json::array() : Json::object();
  if (json.is_array()) {
    for (std::size_t i = 0; i < std::min(json.size(), longest_page_list); ++i)
      shorter.push_back(abridged(json[i]));
    return shorter;
  }
  for (const auto& item : json.items()) {
    shorter[item.key()] = abridged(item.value());
    if (item.value().is_array()) shorter[item.key() + "_count"] = item.value().size();
  }
  return shorter;
}

/// Evenly spaced iterations, with the first and the last.
Json thinned(std::span<const Iteration> history) {
  const std::size_t count = std::min(history.size(), most_page_iterations);
  Json rows = Json::array();
  for (std::size_t i = 0; i < count; ++i) {
    const Iteration& step = history[i == 0 ? 0 : i * (history.size() - 1) / (count - 1)];
    rows.push_back({step.number, step.objective, step.primal_residual, step.dual_residual, step.rho});
  }
  return rows;
}

std::string with_each_replaced(std::string_view text, char special, std::string_view escape) {
  std::string safe;
  for (std::size_t at = 0; (at = text.find(special)) != std::string_view::npos; text.remove_prefix(at + 1)) {
    safe.append(text.substr(0, at)).append(escape);
  }
  return safe.append(text);
}

/// Without a "<", no text in it can end the script element or open a comment.
std::string script_data(const Json& json) {
  return with_each_replaced(json.dump(-1, ' ', false, Json::error_handler_t::replace), '<', "\\u003c");
}

/// What a viewer that runs no scripts shows.
std::string plain_words(const Json& summary) {
  std::string html = concat("<h1>", summary["converged"] == true ? "Converged" : "Not converged", " after ",
                            io::counted(summary["iterations"].get<int>(), "iteration"), "</h1>");
  for (const Json& warning : summary["warnings"]) {
    const std::string text = with_each_replaced(warning.get<std::string>(), '&', "&amp;");
    html += "<p>" + with_each_replaced(text, '<', "&lt;") + "</p>";
  }
  return html;
}

}  // namespace

std::string report_page(const Json& summary, std::span<const Iteration> history, const Json& picture) {
  const Json brief = Json::parse(to_text(abridged(summary)));  // Now all of its text is UTF-8.
  std::string page;
  for (const std::string_view part : report_page_parts()) {
    if (part == "{{words}}") {
      page += plain_words(brief);
    } else if (part == "{{data}}") {
      page += R"({"summary":)" + script_data(brief) + R"(,"history":)" + script_data(thinned(history));
      page += R"(,"picture":)" + script_data(picture) + '}';
    } else {
      page += part;
    }
  }
  return page;
}

}  // namespace madmm::app
