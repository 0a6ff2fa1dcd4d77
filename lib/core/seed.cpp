#include "core/seed.hpp"

#include <algorithm>
#include <bit>
#include <boost/crc.hpp>
#include <utility>

#include "support/error.hpp"
#include "support/limits.hpp"

namespace turnstile {
namespace {

constexpr std::size_t prefix_size = 2;
constexpr int newest_format = 3;
constexpr std::string_view alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
constexpr unsigned digit_bits = 6;
constexpr std::size_t checksum_digits = 3;

std::uint32_t crc_of(std::string_view text) {
  boost::crc_32_type crc;
  crc.process_bytes(text.data(), text.size());
  return crc.checksum();
}

/// Letters only, so that no seed ends in a character that a mail program would take for punctuation.
std::string checksum(std::string_view body) {
  std::string digits;
  for (std::uint32_t crc = crc_of(body); digits.size() < checksum_digits; crc /= 52)
    digits += alphabet[crc % 52];
  return digits;
}

[[noreturn]] void malformed(std::string_view why) { reject("malformed seed: {}", why); }

class BitWriter {
 public:
  void bits(std::uint64_t value, unsigned count) {
    for (unsigned i = 0; i < count; ++i, ++used_) {
      if (used_ % digit_bits == 0) digits_.push_back(0);
      digits_.back() |= ((value >> i) & 1U) << (used_ % digit_bits);
    }
  }

  void number(std::uint64_t value) {
    for (bool more = true; more;) {
      bits(value, 3);
      value >>= 3U;
      more = value != 0;
      bits(more ? 1 : 0, 1);
    }
  }

  template <class Enum>
  void name(Enum value) {
    bits(static_cast<std::uint64_t>(value), 3);
  }

  [[nodiscard]] std::string text() const {
    std::string text;
    for (const std::size_t digit : digits_) text += alphabet[digit];
    return text;
  }

 private:
  std::vector<std::size_t> digits_;
  std::size_t used_ = 0;
};

class BitReader {
 public:
  explicit BitReader(std::string_view text) : text_(text) {}

  std::uint64_t bits(unsigned count) {
    std::uint64_t value = 0;
    for (unsigned i = 0; i < count; ++i, ++used_) {
      if (used_ / digit_bits >= text_.size()) malformed("it ends too early");
      value |= ((alphabet.find(text_[used_ / digit_bits]) >> (used_ % digit_bits)) & 1U) << i;
    }
    return value;
  }

  template <class Integer>
  Integer number(Integer largest) {
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 3) {
      value |= bits(3) << shift;
      if (bits(1) != 0) continue;
      if (std::cmp_greater(value, largest)) break;
      return static_cast<Integer>(value);
    }
    malformed("a number in it is out of range");
  }

  template <class Enum>
  Enum name() {
    const std::uint64_t value = bits(3);
    if (value >= spellings(Enum{}).size()) malformed("it names an unknown option");
    return static_cast<Enum>(value);
  }

  [[nodiscard]] bool at_end() const { return (used_ + digit_bits - 1) / digit_bits == text_.size(); }

 private:
  std::string_view text_;
  std::size_t used_ = 0;
};

/// Room for a coordinator and the thread that calls `finish`.
unsigned thread_bits(const Seed& seed) {
  const std::size_t last = shares_memory(seed.schedule.mode) ? seed.schedule.parents.size()
                                                             : static_cast<std::size_t>(seed.processes) + 1;
  return static_cast<unsigned>(std::bit_width(last));
}

/// The second format adds the mode and what goes with it, and the third has today's steps of modelled calls.
/// The oldest that will do is written.
int format_of(const Schedule& schedule) {
  if (schedule.mode == Mode::shim_only) return 1;
  return shares_memory(schedule.mode) && !schedule.has_t2_steps ? 3 : 2;
}

void read_mode(BitReader& in, int format, Schedule& schedule) {
  schedule.mode = static_cast<Mode>(in.bits(static_cast<unsigned>(format)));
  schedule.has_t2_steps = format == 2 && shares_memory(schedule.mode);
  if (schedule.mode > Mode::recycling || format_of(schedule) != format)
    malformed("it names an unknown option");
  if (in.bits(1) != 0) schedule.kind = Kind::leak;
  for (ThreadId count = in.number(ThreadId{limits::threads - 1}); count > 0; --count)
    schedule.parents.push_back(in.number(static_cast<ThreadId>(schedule.parents.size())));
}

std::string without_wrapping(std::string_view pasted) {
  std::string text(pasted);
  for (const std::string_view extra :
       {" ", "\t", "\r", "\n", "\"", "'", "`", "\u00a0", "\u2018", "\u2019", "\u201c", "\u201d"}) {
    for (std::size_t at = 0; (at = text.find(extra, at)) != std::string::npos;) text.erase(at, extra.size());
  }
  return text;
}

std::string_view checked_body(std::string_view text) {
  if (text.size() < 2 || text[0] != 't' || text[1] < '1' || text[1] > '9')
    malformed(R"(a seed starts with "t1", "t2" or "t3")");
  if (text[1] - '0' > newest_format)
    reject("this seed has format {}, which needs a newer turnstile", text[1]);
  if (text.find_first_not_of(alphabet) != std::string_view::npos)
    malformed("it may hold only letters, digits, - and _");
  const std::size_t end = std::max(text.size(), prefix_size + checksum_digits) - checksum_digits;
  if (text.substr(end) != checksum(text.substr(0, end)))
    malformed("its checksum is wrong; was it cut short or mistyped?");
  return text.substr(prefix_size, end - prefix_size);
}

}  // namespace

Settings Seed::settings() const {
  return {.processes = processes, .rounds = rounds, .engine = engine, .model = model, .orders = orders};
}

std::uint16_t subject_tag(std::string_view name) { return static_cast<std::uint16_t>(crc_of(name)); }

std::string encode(const Seed& seed) {
  BitWriter out;
  out.name(seed.engine);
  out.name(seed.model);
  out.name(seed.orders);
  out.number(static_cast<std::uint64_t>(seed.processes - 1));
  out.number(static_cast<std::uint64_t>(seed.rounds));
  out.bits(seed.subject, 16);
  out.number(seed.overrides.size());
  for (const auto& [site, order] : seed.overrides) {
    out.number(site);
    out.name(order);
  }
  const Schedule& schedule = seed.schedule;
  const int format = format_of(schedule);
  out.name(schedule.kind);
  if (format > 1) {
    out.bits(static_cast<std::uint64_t>(schedule.mode), static_cast<unsigned>(format));
    out.bits(schedule.kind == Kind::leak ? 1 : 0, 1);
    out.number(schedule.parents.size());
    for (const ThreadId parent : schedule.parents) out.number(parent);
  }
  out.number(schedule.victim);
  out.number(schedule.bypass_bound);
  out.number(schedule.choices.size());
  out.number(schedule.loop ? *schedule.loop + 1 : 0);
  for (std::size_t i = 0; i < schedule.choices.size(); ++i) {
    const Choice& choice = schedule.choices[i];
    const bool unusual = choice.detail != 0 || choice.spurious || choice.pick != 0;
    out.bits(choice.thread, thread_bits(seed));
    out.bits(seed.fingerprints[i], Seed::fingerprint_bits);
    out.bits(unusual ? 1 : 0, 1);
    if (!unusual) continue;
    out.number(choice.detail);
    out.bits(choice.spurious ? 1 : 0, 1);
    if (format > 1) out.number(choice.pick);
  }
  out.bits(seed.digest, 16);
  return with_checksum(fmt::format("t{}{}", format, out.text()));
}

std::string with_checksum(std::string_view text) { return std::string(text) + checksum(text); }

Seed decode_seed(std::string_view text) {
  if (text.size() > limits::seed_characters)
    reject("the seed is longer than the limit of {} characters", limits::seed_characters);
  const std::string bare = without_wrapping(text);
  BitReader in(checked_body(bare));
  Seed seed;
  seed.engine = in.name<Engine>();
  seed.model = in.name<Model>();
  seed.orders = in.name<OrderPreset>();
  seed.processes = in.number(limits::processes - 1) + 1;
  seed.rounds = in.number(limits::rounds);
  seed.subject = static_cast<std::uint16_t>(in.bits(16));
  for (std::size_t count = in.number(limits::seed_characters); count > 0; --count) {
    const std::uint32_t site = in.number(none);
    seed.overrides[site] = in.name<Order>();
  }
  Schedule& schedule = seed.schedule;
  const int format = bare[1] - '0';
  schedule.kind = in.name<Kind>();
  if (format > 1) read_mode(in, format, schedule);
  schedule.victim = in.number(static_cast<ThreadId>(seed.processes - 1));
  schedule.bypass_bound = in.number(none);
  const std::size_t steps = in.number(limits::seed_characters);
  if (const std::size_t loop = in.number(steps + 1); loop != 0) schedule.loop = loop - 1;
  while (schedule.choices.size() < steps) {
    Choice& choice = schedule.choices.emplace_back();
    choice.thread = static_cast<ThreadId>(in.bits(thread_bits(seed)));
    seed.fingerprints.push_back(static_cast<std::uint8_t>(in.bits(Seed::fingerprint_bits)));
    if (in.bits(1) == 0) continue;
    choice.detail = in.number(~std::uint64_t{0});
    choice.spurious = in.bits(1) != 0;
    if (format > 1) choice.pick = in.number(std::uint8_t{limits::threads});
  }
  seed.digest = static_cast<std::uint16_t>(in.bits(16));
  if (!in.at_end()) malformed("it has characters left over");
  return seed;
}

}  // namespace turnstile
