// Random statements over every kind of data, in globals, on the heap and in thread_local variables.
#include <fmt/format.h>

#include <array>

#include "runtime/audit.hpp"
#include "support/hash.hpp"

namespace turnstile::testing {
namespace {

struct AuditedType {
  std::string_view name;
  std::string_view spelling;
};

constexpr std::array<AuditedType, 9> audited_integers{{{"i8", "signed char"},
                                                       {"u8", "unsigned char"},
                                                       {"i16", "short"},
                                                       {"u16", "unsigned short"},
                                                       {"i32", "int"},
                                                       {"u32", "unsigned"},
                                                       {"i64", "long"},
                                                       {"u64", "unsigned long"},
                                                       {"i128", "__int128"}}};
constexpr std::array<AuditedType, 3> audited_reals{
    {{"f32", "float"}, {"f64", "double"}, {"f80", "long double"}}};
constexpr std::array<AuditedType, 3> audited_complexes{
    {{"c32", "float _Complex"}, {"c64", "double _Complex"}, {"c80", "long double _Complex"}}};
/// Each is passed and copied in a way of its own.
constexpr std::array<AuditedType, 10> audited_records{{{"s3", "char a[3];"},
                                                       {"s7", "char a[7];"},
                                                       {"s12", "int a[3];"},
                                                       {"s15", "char a[15];"},
                                                       {"triple", "float a[3];"},
                                                       {"mixed", "double a[1]; int b;"},
                                                       {"extended", "long double a[1];"},
                                                       {"s40", "long a[5];"},
                                                       {"s99", "char a[99];"},
                                                       {"s300", "int a[75];"}}};
constexpr std::array<AuditedType, 7> audited_vectors{{{"v8i", "short __attribute__((vector_size(8)))"},
                                                      {"v16c", "char __attribute__((vector_size(16)))"},
                                                      {"v16f", "float __attribute__((vector_size(16)))"},
                                                      {"v16l", "long __attribute__((vector_size(16)))"},
                                                      {"v32i", "int __attribute__((vector_size(32)))"},
                                                      {"v32d", "double __attribute__((vector_size(32)))"},
                                                      {"v64f", "float __attribute__((vector_size(64)))"}}};

class AuditGenerator {
 public:
  explicit AuditGenerator(std::uint64_t seed) : random_(seed) {}

  std::string program(unsigned cases, const std::string& written) {
    std::string text = fmt::format("#include \"{}\"\n#include <stdarg.h>\n#include <stdlib.h>\n", written);
    text += declarations();
    std::string calls;
    for (unsigned i = 0; i < cases; ++i) {
      text += fmt::format("static void case{}(void) {{ CASE({}); }}\n", i, statement());
      calls +=
          fmt::format("  {}case{}();\n", i % 16 == 0 ? "CASE(refill(&g); refill(h); refill(&t)); " : "", i);
    }
    // The exit handlers of the start-up code set a flag of their own, which is no part of the program.
    return text + "int main(void) {\n  h = (struct Pool*)aligned_alloc(64, sizeof *h);\n" + calls +
           "  run_written_cases();\n  _Exit(0);\n}\n";
  }

 private:
  std::size_t below(std::size_t count) { return random_.below(count); }
  std::string_view any(std::initializer_list<std::string_view> words) {
    return words.begin()[below(words.size())];
  }
  template <std::size_t Count>
  std::string_view any(const std::array<AuditedType, Count>& types) {
    return types[below(Count)].name;
  }

  std::string declarations() {
    std::string types;
    std::string members;
    std::string fills;
    const auto add = [&](std::string_view name, const std::string& type, std::string_view fill) {
      types += fmt::format("typedef {1} {0};\nstatic {0} pass_{0}({0} x) {{ return x; }}\n", name, type);
      members += fmt::format("  {0} {0}s[2];\n", name);
      if (!fill.empty()) fills += fmt::format("    p->{}s[i]{} = next();\n", name, fill);
    };
    for (const auto& [name, type] : audited_integers) add(name, std::string(type), "");
    for (const auto& [name, type] : audited_reals) add(name, std::string(type), " ");
    for (const auto& [name, type] : audited_complexes) add(name, std::string(type), " ");
    for (const auto& [name, body] : audited_records) add(name, fmt::format("struct {{ {} }}", body), ".a[0]");
    for (const auto& [name, type] : audited_vectors) add(name, std::string(type), "[1]");
    std::string bits;
    for (unsigned i = 0; i < bit_fields; ++i) {
      const std::size_t power = below(4);
      const std::string_view sign = any({"signed", "unsigned"});
      bits += fmt::format("{} {} b{} : {}; ", sign, std::array{"char", "short", "int", "long"}[power], i,
                          1 + below(std::size_t{8} << power));
    }
    return fmt::format(R"(struct Audited audited;
{0}struct Pool {{
{1}  struct {{ {2}}} bits;
  struct __attribute__((packed)) {{ char c; {2}i16 i16s; i64 i64s; f64 f64s; }} packed;
  union {{ u8 bytes[8]; u32 halves[2]; u64 whole; }} overlaid;
}};
static struct Pool g, *h;
static __thread struct Pool t;
static u64 state = {3}U;
static u64 draw(void) {{ return state = state * 6364136223846793005U + 1442695040888963407U; }}
static int next(void) {{ return 1 + (int)(draw() >> 58); }}
static void refill(struct Pool* p) {{
  for (size_t i = 0; i < sizeof *p / 8; ++i) ((u64*)p)[i] = draw() & 0x3f7f7f7f3f7f7f7f;
  for (int i = 0; i < 2; ++i) {{
{4}  }}
}}
static f80 sum(int count, ...) {{
  va_list list;
  va_start(list, count);
  f80 total = count + va_arg(list, i64);
  total += va_arg(list, f64);
  total += va_arg(list, f80);
  total += va_arg(list, s40).a[4];
  total += va_arg(list, mixed).b;
  va_end(list);
  return total;
}}
static i64 negate(i64 x) {{ return -x; }}
static i64 (*functions[2])(i64) = {{pass_i64, negate}};
)",
                       types, members, bits, random_.next(), fills);
  }

  std::string_view pool() { return any({"g.", "g.", "h->", "t."}); }

  /// The operands are drawn one by one, since the order of a call's arguments differs between compilers.
  std::string place(std::string_view type) {
    const std::string_view owner = pool();
    return fmt::format("{}{}s[{}]", owner, type, any({"0", "1", "g.u8s[0] & 1"}));
  }

  std::string integer() {
    const std::string owner(pool());
    switch (below(8)) {
      case 0:
      case 1: return fmt::format("{}bits.b{}", owner, below(bit_fields));
      case 2: return fmt::format("{}packed.b{}", owner, below(bit_fields));
      case 3:
        return owner + std::string(any({"packed.i16s", "packed.i64s", "overlaid.bytes[5]",
                                        "overlaid.halves[1]", "overlaid.whole"}));
      default: return place(any(audited_integers));
    }
  }
  std::string real() { return below(8) == 0 ? "g.packed.f64s" : place(any(audited_reals)); }
  std::string number() { return below(2) == 0 ? integer() : real(); }

  /// In `form`, I stands for an integer, R for a real number, N for either, X for a place of `type` and T for
  /// it.
  std::string filled(std::string_view form, std::string_view type = {}) {
    std::string text;
    for (const char letter : form) {
      switch (letter) {
        case 'I': text += integer(); break;
        case 'R': text += real(); break;
        case 'N': text += number(); break;
        case 'X': text += place(type); break;
        case 'T': text += type; break;
        case '@': text += any({"+", "-", "*"}); break;
        case '$': text += any({"&", "|", "^", "+"}); break;
        default: text += letter;
      }
    }
    return text;
  }

  std::string statement() {
    switch (below(8)) {
      case 0:
      case 1:
        return filled(
            any({"I = I", "I = 1", "I = 0; I = I", "I $= I", "I $= 5", "++I", "I = I--", "I = ~I $ I",
                 "I <<= I & 7", "I = I >> 3", "I = (u64)I / ((u64)I | 1)", "I %= 7", "I = !I"}));
      case 2:
      case 3:
        return filled(any({"N = N", "N @= N", "R @= R", "R /= R", "R = -R", "N = N @ N", "I = N < N", "++R",
                           "N = I & 1 ? N : N", "if (R > R) N = 1; else N = 2"}));
      case 4: {
        const std::string_view type = any(audited_records);
        return filled(any({"X = X", "X = pass_T(X)", "T copy = X; copy.a[0] = 1; X = copy",
                           "N = pass_T(X).a[0]", "T zero = {{0}}; X = zero", "X = I & 1 ? X : X"}),
                      type);
      }
      case 5: {
        const std::string_view type = any(audited_vectors);
        return filled(
            any({"X = X", "X @= X", "X = X @ X", "X = pass_T(X)", "X[1] = N", "N = X[I & 3]", "X = -X"}),
            type);
      }
      case 6: {
        const std::string_view type = any(audited_complexes);
        return filled(any({"X = X", "X @= X", "X = X / X", "X = pass_T(X)", "X *= R", "R = __imag__ X",
                           "__real__ X = R", "I = X == X"}),
                      type);
      }
      default:
        return filled(any(
            {"R = sum(I, (i64)I, (f64)R, (f80)R, h->s40s[1], g.mixeds[0])", "I = functions[I & 1](I)",
             "I = __builtin_popcountl(I) + __builtin_ctz(I | 256) + __builtin_bswap32(I)",
             "I = __builtin_add_overflow(g.i32s[0], h->i32s[1], &t.i32s[0])", "*(volatile i16*)g.i16s += I",
             "i64 room[(I & 3) + 1]; room[0] = I; N = room[0]", "R = __builtin_fabs(R)",
             "switch ((int)(I & 7)) { case 0: case 1: I = 2; case 2: R = 3; case 3: ++I; case 4: --I; }"}));
    }
  }

  static constexpr unsigned bit_fields = 12;
  Random random_;
};

}  // namespace

std::string generate_audited(std::uint64_t seed, unsigned cases, const std::string& written) {
  return AuditGenerator(seed).program(cases, written);
}

}  // namespace turnstile::testing
