#include "support/text.hpp"

#include "support/files.hpp"
#include "support/support.hpp"

namespace turnstile::testing {

TEST_CASE("a quoted word reaches a shell's command unchanged", "[support]") {
  const std::string word = GENERATE("plain.cpp", "two words", "it's", "$(echo x) `y` *", "", "é\\");
  REQUIRE(run_program({"sh", "-c", "printf %s " + shell_quote(word)}).out == word);
}

TEST_CASE("printable text cannot drive a terminal", "[support]") {
  REQUIRE(printable("a\x1b[31mé\xff\n") == "a\ufffd[31mé\ufffd\n");
}

TEST_CASE("a file is replaced whole, through a link, and leaves nothing behind", "[support]") {
  const Folder folder;
  std::filesystem::create_symlink(folder.write("real", "old"), folder.path("link"));
  write_atomically(folder.path("link"), "new");
  REQUIRE(folder.read("real") == "new");
  REQUIRE(std::distance(std::filesystem::directory_iterator(folder.path()), {}) == 2);
  REQUIRE_THROWS_WITH(write_atomically(folder.path("missing/file"), "text"), Contains("cannot write"));
}

}  // namespace turnstile::testing
