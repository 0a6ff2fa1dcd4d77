#include "toolchain/words.hpp"

#include "support/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace turnstile::toolchain {

Words words_in(std::string_view text, Quoting quoting) {
  Words words(1);
  char quote = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    const bool escapes = c == '\\' && i + 1 < text.size() &&
                         (quote == 0 || quoting == Quoting::response_file ||
                          (quote == '"' && mentions("\"\\$`", text.substr(i + 1, 1))));
    if (escapes) {
      words.back() += text[++i];
    } else if (quote == 0 ? c == '"' || c == '\'' : c == quote) {
      quote = quote == 0 ? c : '\0';
    } else if (quote == 0 && mentions(" \t\r\n\f\v", text.substr(i, 1))) {
      words.emplace_back();
    } else {
      words.back() += c;
    }
  }
  std::erase(words, "");
  return words;
}

Words with_response_files(const Words& words, const std::filesystem::path& folder,
                          const std::string& origin) {
  constexpr int most_files = 200;
  Words expanded;
  Words pending(words.rbegin(), words.rend());
  for (int files = 0; !pending.empty();) {
    const std::string word = std::move(pending.back());
    pending.pop_back();
    if (!word.starts_with('@')) {
      expanded.push_back(word);
      continue;
    }
    if (++files > most_files)
      reject("{}: the response file {} names itself, or too many others", origin, word);
    const std::filesystem::path file = folder / word.substr(1);
    const auto text = is_regular_file(file) ? read_bytes(file) : std::nullopt;
    if (!text)
      reject("{}: cannot read the response file {}; if the build writes it, build first", origin,
             file.string());
    const Words inner = words_in(*text, Quoting::response_file);
    pending.insert(pending.end(), inner.rbegin(), inner.rend());
  }
  return expanded;
}

std::vector<Words> unwrapped(const Words& words) {
  Words driver;
  Words preprocessor;
  Words compiler;
  Words others;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    const bool has_next = i + 1 < words.size();
    if (word.starts_with("-Wp,") || word.starts_with("-Wa,") || word.starts_with("-Wl,")) {
      for (const std::string_view part : split(std::string_view(word).substr(4), ',')) {
        word[2] == 'p' ? preprocessor.emplace_back(part)
                       : others.emplace_back(word.substr(0, 4).append(part));
      }
    } else if (word.starts_with("-Xclang=")) {
      compiler.push_back(word.substr(word.find('=') + 1));
    } else if (has_next && word == "-Xpreprocessor") {
      preprocessor.push_back(words[++i]);
    } else if (has_next && word == "-Xclang") {
      compiler.push_back(words[++i]);
    } else if (has_next && (word == "-Xassembler" || word == "-Xlinker" || word == "-mllvm")) {
      others.push_back((word == "-mllvm" ? "-mllvm=" : word == "-Xlinker" ? "-Wl," : "-Wa,") + words[++i]);
    } else {
      driver.push_back(word);
    }
  }
  // The preprocessor's own forms of these name a file.
  for (std::string& word : preprocessor) {
    if (word == "-MD" || word == "-MMD") word = "-MF";
  }
  return {driver, preprocessor, compiler, others};
}

}  // namespace turnstile::toolchain
