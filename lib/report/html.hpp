// One self-contained page. The results travel in it as JSON, and its script makes text nodes of them, so
// nothing from a user's files is ever read as markup.
#pragma once

#include <span>
#include <string>

namespace turnstile::report {

/// `objects` are those of json.hpp: cases, or advice in full.
std::string html_page(std::span<const std::string> objects);

}  // namespace turnstile::report
