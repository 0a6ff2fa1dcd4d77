#if defined(__x86_64__)

#include "toolchain/instructions_x86_table.hpp"

namespace turnstile::toolchain {
namespace {

std::string_view without_last(std::string_view name, std::size_t letters) {
  return name.substr(0, name.size() - std::min(letters, name.size()));
}

/// The last operand that is a general register decides.
unsigned register_size(const Statement& statement) {
  unsigned size = 0;
  for (const std::string& name : statement.operands) {
    if (!name.starts_with('%') || has_part(name, ":")) continue;
    if (name.starts_with("%r")) {
      size = name.ends_with('d') ? 4 : name.ends_with('w') ? 2 : name.ends_with('b') ? 1 : 8;
    } else {
      size = name.starts_with("%e") ? 4 : name.ends_with('l') || name.ends_with('h') ? 1 : 2;
    }
  }
  return size;
}

bool is_conditional(std::string_view name, std::string_view stem) {
  if (!name.starts_with(stem)) return false;
  name.remove_prefix(stem.size());
  if (name.starts_with('n')) name.remove_prefix(1);
  return is_one_of(name,
                   {"a", "ae", "b", "be", "c", "e", "g", "ge", "l", "le", "o", "p", "pe", "po", "s", "z"});
}

/// What an integer instruction, named without its suffix, does to its last operand. It reads any other.
std::optional<Probe> integer_direction(std::string_view stem) {
  if (is_one_of(stem, {"mov", "movabs", "movbe"})) return Probe::write;
  if (stem == "movnti") return Probe::streaming_write;
  if (is_one_of(stem, {"add", "sub", "and", "or",  "xor", "adc", "sbb", "inc",  "dec",  "neg", "not", "shl",
                       "shr", "sal", "sar", "rol", "ror", "rcl", "rcr", "shld", "shrd", "bts", "btr", "btc"}))
    return Probe::update;
  if (is_conditional(stem, "cmov") ||
      is_one_of(stem, {"cmp",   "test",  "bt",     "push", "mul",   "imul", "div",    "idiv", "bsf",  "bsr",
                       "lzcnt", "tzcnt", "popcnt", "andn", "bextr", "blsi", "blsmsk", "blsr", "bzhi", "mulx",
                       "pdep",  "pext",  "rorx",   "sarx", "shlx",  "shrx", "adcx",   "adox", "crc32"}))
    return Probe::read;
  return std::nullopt;
}

MemoryUse integer_use(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  if (is_one_of(name, {"call", "callq", "jmp", "jmpq"})) return {Probe::read, 8};
  if (is_conditional(name, "set")) return {Probe::write, 1};
  if (name.size() == 6 && starts_with_any(name, {"movz", "movs"}) && suffix_size(name[5]) != 0)
    return {Probe::read, suffix_size(name[4])};
  // An offset in a register may select a bit far from the operand.
  if (name.starts_with("bt") && !statement.operands[0].starts_with('$')) return {};
  if (const std::optional<Probe> direction = integer_direction(name)) {
    const bool register_differs =
        is_one_of(name, {"shl", "shr", "sal", "sar", "rol", "ror", "rcl", "rcr", "crc32"});
    return {*direction, register_differs ? 0 : register_size(statement)};
  }
  const std::optional<Probe> direction = integer_direction(without_last(name, 1));
  return direction ? MemoryUse{*direction, suffix_size(name.back())} : MemoryUse{};
}

MemoryUse x87_use(std::string_view name) {
  if (name == "fldcw") return {Probe::read, 2};
  if (is_one_of(name, {"fnstcw", "fstcw", "fnstsw", "fstsw"})) return {Probe::write, 2};
  // GCC saves the environment around arithmetic on an atomic floating-point number.
  if (name == "fldenv") return {Probe::read, 28};
  if (name == "fnstenv") return {Probe::write, 28};
  const bool is_integer = name.starts_with("fi");
  name.remove_prefix(is_integer ? 2 : 1);
  for (const std::string_view stem :
       {"ld", "st", "stp", "sttp", "add", "sub", "subr", "mul", "div", "divr", "com", "comp"}) {
    if (!name.starts_with(stem)) continue;
    const std::string_view suffix = name.substr(stem.size());
    const Probe probe = stem.starts_with("st") ? Probe::write : Probe::read;
    if (suffix == "s") return {probe, is_integer ? 2U : 4U};
    if (suffix == "l") return {probe, is_integer ? 4U : 8U};
    if (is_integer ? suffix == "ll" || suffix == "q" : suffix == "t") return {probe, is_integer ? 8U : 10U};
  }
  return {};
}

// The functions for vector instructions take a name without its leading v, and the size of the widest
// register.

unsigned vector_width(const Statement& statement) {
  unsigned width = 0;
  for (const std::string& operand : statement.operands) {
    width = std::max(width, operand.starts_with("%zmm")   ? 64U
                            : operand.starts_with("%ymm") ? 32U
                            : operand.starts_with("%xmm") ? 16U
                            : operand.starts_with("%mm")  ? 8U
                                                          : 0U);
  }
  return width;
}

unsigned element_size(char letter) { return letter == 'd' ? 4 : letter == 'l' ? 0 : suffix_size(letter); }

/// Instructions that move one element, or one part of a register.
unsigned part_size(std::string_view name) {
  if (is_one_of(without_last(name, 1), {"mov", "pinsr", "pextr", "pbroadcast"}))
    return element_size(name.back());
  if (is_one_of(name, {"insertps", "extractps"})) return 4;
  if (is_one_of(name, {"movhps", "movlps", "movhpd", "movlpd", "movntq"})) return 8;
  for (const std::string_view stem : {"broadcast", "insert", "extract"}) {
    if (!name.starts_with(stem) || name.size() == stem.size()) continue;
    const std::string_view shape = name.substr(stem.size() + 1);
    if (shape == "32x2") return 8;
    if (is_one_of(shape, {"128", "32x4", "64x2"})) return 16;
    if (is_one_of(shape, {"32x8", "64x4"})) return 32;
  }
  return 0;
}

/// Floating point, whose names end in ps, pd or ph for a vector and in ss, sd or sh for one number.
unsigned floating_size(std::string_view name, unsigned width) {
  const std::string_view stem = without_last(name, 2);
  const std::string_view type = name.substr(stem.size());
  const bool is_known =
      starts_with_any(stem, {"cmp", "fmadd", "fmsub", "fnmadd", "fnmsub"}) ||
      is_one_of(stem, {"mov",     "mova",  "movu",   "movnt",    "add",      "sub",      "mul",
                       "div",     "min",   "max",    "sqrt",     "rcp",      "rsqrt",    "rcp14",
                       "rsqrt14", "round", "and",    "andn",     "or",       "xor",      "comi",
                       "ucomi",   "hadd",  "hsub",   "addsub",   "blend",    "blendv",   "blendm",
                       "dp",      "shuf",  "unpckh", "unpckl",   "test",     "getexp",   "getmant",
                       "scalef",  "range", "reduce", "rndscale", "fixupimm", "broadcast"});
  // A c before the type makes each number complex.
  if (!is_known || stem.ends_with("addc")) return 0;
  if (is_one_of(type, {"ps", "pd", "ph"})) return width;
  return type == "ss" ? 4 : type == "sd" ? 8 : type == "sh" ? 2 : 0;
}

/// `name` is what follows cvt or cvtt.
unsigned conversion_size(std::string_view name, unsigned width) {
  if (starts_with_any(name, {"si2s", "usi2s"})) return suffix_size(name.back());
  if (name == "pd2pi") return 16;
  if (name.starts_with("sh2")) return 2;
  if (name.starts_with("ss2")) return 4;
  if (name.starts_with("sd2") || is_one_of(name, {"pi2ps", "pi2pd", "ps2pi"})) return 8;
  if (is_one_of(name, {"dq2ps", "udq2ps", "ps2dq", "ps2udq", "qq2pd", "uqq2pd", "pd2qq", "pd2uqq"}))
    return width;
  if (is_one_of(name, {"ps2pd", "dq2pd", "udq2pd", "ph2ps", "ps2ph", "ps2qq", "ps2uqq"})) return width / 2;
  // These halve their source, so an xmm register does not tell its size, and a suffix may.
  const Spellings narrowing{"pd2ps", "pd2dq", "pd2udq", "qq2ps", "uqq2ps"};
  if (is_one_of(name, narrowing)) return width == 32 ? 64 : 16;
  if (!is_one_of(without_last(name, 1), narrowing)) return 0;
  return name.ends_with('x') ? 16 : name.ends_with('y') ? 32 : name.ends_with('z') ? 64 : 0;
}

/// Instructions that widen each element as they load it, or narrow it as they store it.
unsigned resizing_size(std::string_view name, unsigned width) {
  if (!is_one_of(without_last(name, 2), {"pmovzx", "pmovsx", "pmov", "pmovs", "pmovus"})) return 0;
  const unsigned from = element_size(name[name.size() - 2]);
  const unsigned to = element_size(name.back());
  return from == 0 || to == 0 ? 0 : width * std::min(from, to) / std::max(from, to);
}

unsigned vector_operand_size(std::string_view name, unsigned width, std::size_t index) {
  if (name.starts_with("cvt")) return conversion_size(name.substr(name.starts_with("cvtt") ? 4 : 3), width);
  if (name.starts_with("pmov")) return resizing_size(name, width);
  if (name == "movddup") return width == 16 ? 8 : width;
  if (name.starts_with("punpckl") && width == 8) return 4;
  // The first operand of these is one count for all elements.
  if (is_one_of(without_last(name, 1), {"psll", "psrl", "psra"}) && index == 0) return std::min(width, 16U);
  if (starts_with_any(
          name, {"movdq",  "movntdq",   "lddqu",    "movshdup", "movsldup", "padd",      "psub",    "pcmp",
                 "pand",   "por",       "pxor",     "pmul",     "pmadd",    "pmin",      "pmax",    "pavg",
                 "pabs",   "psign",     "psad",     "pack",     "punpck",   "pshuf",     "palignr", "pblend",
                 "phadd",  "phsub",     "phminpos", "ptest",    "perm",     "pternlog",  "pclmul",  "popcnt",
                 "plzcnt", "pconflict", "prol",     "pror",     "pdp",      "pshld",     "pshrd",   "psll",
                 "psrl",   "psra",      "aesenc",   "aesdec",   "aesimc",   "aeskeygen", "sha1",    "sha256",
                 "gf2p8",  "mpsadbw",   "dbpsadbw", "align",    "shuff",    "shufi"}))
    return name.ends_with("kl") ? 0 : width;
  const unsigned part = part_size(name);
  return part != 0 ? part : floating_size(name, width);
}

MemoryUse vector_use(const Statement& statement, std::size_t index, unsigned width) {
  std::string_view name = statement.mnemonic;
  if (name.starts_with('v')) name.remove_prefix(1);
  unsigned size = vector_operand_size(name, width, index);
  const std::string& operand = statement.operands[index];
  if (const std::size_t spread = operand.find("{1to"); spread != std::string::npos) {
    const auto copies = static_cast<unsigned>(std::stoul(operand.substr(spread + 4)));
    size = name.starts_with("cvt") || copies == 0 ? 0 : size / copies;
  }
  // A mask leaves some elements untouched. In a slot of the frame it does little harm to count them as read.
  const bool is_stored = index + 1 == statement.operands.size();
  if (has_part(statement.operands.back(), "{%k") &&
      (is_stored || !(has_part(operand, "(%rbp)") || has_part(operand, "(%rsp)"))))
    return {};
  if (!is_stored) return {Probe::read, size};
  if (!starts_with_any(name, {"mov", "pmov", "pextr", "extract", "cvtps2ph"})) return {};
  return {name.starts_with("movnt") ? Probe::streaming_write : Probe::write, size};
}

}  // namespace

unsigned suffix_size(char suffix) {
  return suffix == 'b' ? 1 : suffix == 'w' ? 2 : suffix == 'l' ? 4 : suffix == 'q' ? 8 : 0;
}

MemoryUse look_up_x86(const Statement& statement, std::size_t index) {
  const std::string_view name = statement.mnemonic;
  if (const unsigned width = vector_width(statement)) return vector_use(statement, index, width);
  if (name.starts_with('f')) return x87_use(name);
  if (is_one_of(name, {"ldmxcsr", "vldmxcsr"})) return {Probe::read, 4};
  if (is_one_of(name, {"stmxcsr", "vstmxcsr"})) return {Probe::write, 4};
  // Conversions to an integer name no vector register.
  if (starts_with_any(name, {"cvtss2", "cvttss2", "vcvtss2", "vcvttss2"})) return {Probe::read, 4};
  if (starts_with_any(name, {"cvtsd2", "cvttsd2", "vcvtsd2", "vcvttsd2"})) return {Probe::read, 8};
  MemoryUse use = without_last(name, 1) == "kmov" ? MemoryUse{Probe::write, element_size(name.back())}
                                                  : integer_use(statement);
  if (index + 1 != statement.operands.size()) use.probe = Probe::read;
  return use;
}

}  // namespace turnstile::toolchain

#endif
