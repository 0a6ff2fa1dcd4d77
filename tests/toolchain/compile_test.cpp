#include <future>

#include "support/support.hpp"

namespace turnstile::testing {
namespace {

constexpr std::string_view configured_test = R"(#include <turnstile/turnstile.hpp>
#include "answer.hpp"
struct Test {
  explicit Test(int) {}
  void run(int) { TURNSTILE_ASSERT(answer + OFFSET == 1); }
};
TURNSTILE_TEST(Test, "test");
)";

}  // namespace

TEST_CASE("the cache is used, and notices changed headers, flags and new headers", "[toolchain]") {
  const Folder folder;
  const std::string file = folder.write("a $(b);.cpp", configured_test);
  folder.write("headers/answer.hpp", "constexpr int answer = 1;\n");
  const std::string compiler = folder.write("compiler", "#!/bin/sh\necho >> \"$0.log\"\nexec c++ \"$@\"\n");
  std::filesystem::permissions(compiler, std::filesystem::perms::owner_all);
  const auto check = [&](const std::string& offset) {
    return run_program({"env", "CXX=" + compiler, "TURNSTILE_CACHE=" + folder.path("cache"), PROGRAM, "check",
                        file, "-I", folder.path("headers"), "-DOFFSET=" + offset})
        .status;
  };
  auto rival = std::async(std::launch::async, check, "0");
  REQUIRE(check("0") == 0);
  REQUIRE(rival.get() == 0);
  const std::string log = folder.read("compiler.log");
  REQUIRE(check("0") == 0);
  REQUIRE(folder.read("compiler.log") == log);

  REQUIRE(check("1") == 1);
  const auto saved = std::filesystem::last_write_time(folder.path("headers/answer.hpp"));
  std::filesystem::last_write_time(folder.write("headers/answer.hpp", "constexpr int answer = 0;\n"), saved);
  REQUIRE(check("1") == 0);
  folder.write("answer.hpp", "constexpr int answer = 7;\n");
  REQUIRE(check("1") == 1);
}

TEST_CASE("the cache notices a header that __has_include did not find before", "[toolchain]") {
  const Folder folder;
  const std::string file =
      folder.write("a.c",
                   "#if __has_include(\"local.h\")\n#include \"local.h\"\n#else\n#define STATUS "
                   "0\n#endif\nint main(void) { return STATUS; }\n");
  REQUIRE(run_turnstile({"check", file}).status == 0);
  folder.write("local.h", "#define STATUS 1\n");
  REQUIRE(run_turnstile({"check", file}).status == 1);
}

TEST_CASE("a program may have more files, flags from a database, and libraries that it does not call",
          "[toolchain]") {
  const Folder folder;
  const std::string first = folder.write(
      "main.cpp", "extern \"C\" int part();\nint main() { return part() - OWN - TURNSTILE_PROCESSES; }\n");
  const std::string second = folder.write("part.c", "int part(void) { return PART; }\n");
  folder.write(
      "compile_commands.json",
      Json::array(
          {{{"directory", folder.path()}, {"file", "main.cpp"}, {"command", "c++ -DOWN=2 -c main.cpp"}},
           {{"directory", folder.path()}, {"file", "part.c"}, {"arguments", {"cc", "-DPART=5", "part.c"}}}})
          .dump());
  const std::vector<Json> rows = run_turnstile({"check", first, "--source", second, "--compile-commands",
                                                folder.path(), "-lm", "--processes", "2,3", "--json"})
                                     .objects();
  REQUIRE(rows.at(0).at("kind") == "assertion");
  REQUIRE(rows.at(1).at("verdict") == "verified");
  REQUIRE_THAT(run_turnstile({"check", first, "-DOWN=2"}).err, Contains("--source"));
}

TEST_CASE("a file that cannot be used is bad input, with the reason", "[toolchain]") {
  const Folder folder;
  const auto [text, cause] = GENERATE(table<std::string, std::string>(
      {{"int broken = undeclared_name;", "undeclared_name"},
       {"int unregistered;", "registers no subject"},
       {"extern \"C\" { [[gnu::visibility(\"default\")]] bool turnstile_registers; }\nstatic const int early "
        "= (__builtin_trap(), 0);",
        "static initialisers"}}));
  const Output output = run_turnstile({"check", folder.write("a.cpp", text)});
  REQUIRE(output.status == 2);
  REQUIRE_THAT(output.err, Contains(cause));
}

TEST_CASE("every subject of a file is checked, and a seed finds its own", "[toolchain]") {
  const std::string file = source_path("examples/ring.cpp");
  const std::vector<Json> results = run_turnstile({"check", file, "--json"}).objects();
  REQUIRE(results.size() == 2);
  REQUIRE(results[0].at("verdict") == "verified");
  REQUIRE(run_turnstile({"replay", file, "--json", "--seed", results[1].at("seed")}).object().at("subject") ==
          "ring-relaxed-head");
}

}  // namespace turnstile::testing
