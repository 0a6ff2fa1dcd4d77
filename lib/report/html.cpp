#include "report/html.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/sources.hpp"
#include "support/text.hpp"

namespace turnstile::report {

std::string html_page(std::span<const std::string> objects) {
  const auto asset = [](std::string_view name) {
    return embedded_text(fmt::format("turnstile/report/{}", name)).value_or("");
  };
  const std::string data = fmt::format("[{}]", fmt::join(objects, ",\n"));
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>turnstile</title>
<style>
{}</style>
</head>
<body>
<h1>turnstile</h1>
<noscript>This page draws its results with a script.</noscript>
<main id="overview"></main>
<section id="detail" aria-live="polite"></section>
<script type="application/json" id="data">{}</script>
<script>
{}{}</script>
</body>
</html>
)",
                     asset("page.css"), fmt::join(split(data, '<'), "\\u003c"), asset("trace.js"),
                     asset("page.js"));
}

}  // namespace turnstile::report
