#include <unistd.h>

#include <algorithm>

#include "support/support.hpp"

namespace turnstile::testing {
namespace {

constexpr std::string_view hostile_subject = R"source(#include <turnstile/turnstile.hpp>
struct Test {
  explicit Test(int) { turnstile::name(word, "</script><img id=injected>\"\\", {{1, "&lt;\x1b[31m"}}); }
  void run(int) { word.store(1); TURNSTILE_ASSERT(word.load() < 1 && "]]>"); }
  turnstile::atomic<int> word;
};
TURNSTILE_TEST(Test, "<b id=injected>&'\"");
)source";

/// The value of a script's expression, evaluated in the page by headless Chromium.
Json ask_page(const Folder& folder, const std::string& script) {
  const std::string probe = R"(<script>
const press = (key) => document.dispatchEvent(new KeyboardEvent("keydown", { key }));
const all = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
const answer = JSON.stringify((() => {)" +
                            script + R"(})());
document.documentElement.textContent = "ANSWER" + [...new TextEncoder().encode(answer)].join(",") + "ANSWER";
</script>)";
  Words words{"chromium",
              "--headless",
              "--disable-gpu",
              "--no-first-run",
              "--disable-background-networking",
              "--disable-component-update",
              "--disable-sync",
              "--disable-quic",
              "--host-resolver-rules=MAP * ~NOTFOUND",
              "--user-data-dir=" + folder.path("profile"),
              "--dump-dom",
              "file://" + folder.write("probed.html", folder.read("page.html") + probe)};
  if (geteuid() == 0) words.emplace_back("--no-sandbox");
  const std::string page = run_program(words).out;
  REQUIRE_THAT(page, Contains("<html lang=\"en\">ANSWER"));
  const std::size_t start = page.find("ANSWER") + 6;
  std::string bytes;
  for (const std::string_view byte :
       split(std::string_view(page).substr(start, page.rfind("ANSWER") - start), ','))
    bytes += static_cast<char>(to_integer(byte).value());
  return Json::parse(bytes);
}

}  // namespace

TEST_CASE("the page shows the matrix, and steps through a failure by keyboard", "[report]") {
  const Folder folder;
  const Output output =
      run_turnstile({"check", "tas", "symmetric", "--processes", "2..3", "--rounds", "1", "--orders",
                     "release-acquire", "--json", "--html", folder.path("page.html")});
  const Json failure = output.objects().at(2);
  const Json& trace = failure.at("trace");
  const Json page = ask_page(folder, R"(
    const first = all(".variables td");
    press("ArrowLeft"); press("ArrowRight"); press("ArrowDown");
    const third = all(".position, .line");
    press("End");
    return { cells: all(".matrix button"), lanes: all(".lanes th"), first, third, last: all(".position"), command: all(".command"),
             arrows: all(".arrow").length, stale: all("tr.stale").length, fetched: performance.getEntriesByType("resource").length };)");
  REQUIRE(page.at("cells") == Json{"verified", "verified", "mutual-exclusion", "mutual-exclusion"});
  REQUIRE(page.at("lanes") == Json{"step", "process 0", "process 1", "order"});
  REQUIRE(page.at("first").at(1) == "WAITING");
  REQUIRE(page.at("third") ==
          Json{"Step 3 of " + std::to_string(trace.size()) + ": process 0", trace.at(2).at("source")});
  REQUIRE_THAT(page.at("last").at(0), Contains("Step " + std::to_string(trace.size())));
  REQUIRE(page.at("command").at(0) == failure.at("replay"));
  REQUIRE(page.at("arrows") ==
          std::ranges::count_if(trace, [](const Json& step) { return step.value("reads_from", 0) > 0; }));
  REQUIRE(page.at("stale") > 0);
  REQUIRE(page.at("fetched") == 0);
}

TEST_CASE("the page for orders annotates the source and opens each witness", "[report]") {
  const Folder folder;
  run_turnstile({"orders", "mcs", "--html", folder.path("page.html")});
  const Json page = ask_page(folder, R"(
    [...document.querySelectorAll("button")].find((node) => node.textContent.includes("hang")).click();
    return { advice: all(".advice").length, source: all(".source").join(), repeats: all("tr.repeats").length };)");
  REQUIRE(page.at("advice") == 8);
  REQUIRE_THAT(page.at("source"), Contains("tail_.exchange(self"));
  REQUIRE(page.at("repeats") > 0);
}

TEST_CASE("a user's text stays text in every report", "[report]") {
  const Folder folder;
  const std::string file = folder.write("it's.cpp", hostile_subject);
  const Output text =
      run_turnstile({"check", file, "--html", folder.path("page.html"), "--junit", folder.path("junit.xml")});
  REQUIRE_THAT(text.out, !Contains("\x1b"));
  const Json page = ask_page(
      folder,
      R"(return { injected: all("#injected").length, names: all(".variables td"), command: all(".command") };)");
  REQUIRE(page.at("injected") == 0);
  REQUIRE(page.at("names").at(0) == "</script><img id=injected>\"\\");
  REQUIRE(run_program({"sh", "-c",
                       "turnstile() { " + shell_quote(PROGRAM) + " \"$@\"; }; " +
                           page.at("command").at(0).get<std::string>()})
              .status == 1);
  REQUIRE(
      run_program({"xmllint", "--xpath", "string(//testcase[failure]/@classname)", folder.path("junit.xml")})
          .out == "<b id=injected>&'\"\n");
  const Output picture = run_turnstile({"automaton", file, "--format", "svg"});
  REQUIRE_THAT(run_program({"xmllint", "--nonet", "--xpath", "string(/)", "-"}, picture.out).out,
               Contains("</script><img id=injected>\"\\ = &lt;"));
}

TEST_CASE("an automaton is drawn with the paper's conditions and effects", "[report]") {
  const std::string dot = run_turnstile({"automaton", "asymmetric"}).out;
  for (const char* part : {"coordinator", "critical section", "⇒ flag[0] = WAITING", "turn = 1 ⇒",
                           "turn ≠ 1 ⇒", "⇒ turn = THINKING"})
    REQUIRE_THAT(dot, Contains(part));
  REQUIRE_THAT(run_turnstile({"automaton", "ticket", "--thread", "0"}).out,
               Contains("and so on") && !Contains("process 1"));
}

}  // namespace turnstile::testing
