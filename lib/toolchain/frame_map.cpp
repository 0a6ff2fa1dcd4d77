// Variables are found in the debug information. Temporaries are not there: one starts wherever the code takes
// an address in the frame that no variable has, and lives while the function is in a statement that takes it.
// It lives to the end of the block in C, or if that statement declares something that may keep it alive.
#include "toolchain/frame_map.hpp"

#include <cstring>
#include <map>
#include <unordered_map>

#include "toolchain/assembly.hpp"
#include "toolchain/statements.hpp"

namespace turnstile::toolchain {
namespace {

bool may_keep_temporary(MaybeDie type, unsigned depth = 0) {
  const int tag = type ? dwarf_tag(&*type) : 0;
  if (tag == DW_TAG_reference_type || tag == DW_TAG_rvalue_reference_type || depth > 8) return true;
  if (tag == DW_TAG_array_type) return may_keep_temporary(type_of(*type), depth + 1);
  if (tag != DW_TAG_structure_type && tag != DW_TAG_class_type) return false;
  const std::string name = name_of_die(*type);
  if (name.starts_with("initializer_list")) return true;
  // Only an aggregate can: a constructor's parameter keeps nothing alive.
  bool keeps = false;
  bool has_constructor = false;
  for_each_child(*type, [&](Dwarf_Die& member) {
    const int kind = dwarf_tag(&member);
    has_constructor |= kind == DW_TAG_subprogram && dwarf_hasattr(&member, DW_AT_artificial) == 0 &&
                       dwarf_hasattr(&member, DW_AT_deleted) == 0 &&
                       name_of_die(member) == name.substr(0, name.find('<'));
    keeps = keeps || ((kind == DW_TAG_member || kind == DW_TAG_inheritance) &&
                      dwarf_hasattr(&member, DW_AT_declaration) == 0 &&
                      may_keep_temporary(type_of(member), depth + 1));
  });
  return keeps && !has_constructor;
}

/// The instructions that take an address in the frame, other than for a probe, by its offset.
using Mentions = std::map<std::int64_t, std::vector<std::uintptr_t>>;

Mentions mentions_in([[maybe_unused]] Range code, [[maybe_unused]] bool is_from_stack_pointer) {
  Mentions mentions;
#if defined(__x86_64__)
  const auto* const bytes = reinterpret_cast<const std::uint8_t*>(code.begin);
  constexpr std::array<std::uint8_t, 5> starts_probe{0x48, 0x89, 0x7c, 0x24, 0xe8};  // movq %rdi,-24(%rsp)
  for (std::size_t at = starts_probe.size(); at + 16 < code.size(); ++at) {
    if ((bytes[at] & 0xfbU) != 0x48 || bytes[at + 1] != 0x8d ||
        std::equal(starts_probe.begin(), starts_probe.end(), &bytes[at - starts_probe.size()]))
      continue;
    const unsigned form = bytes[at + 2] >> 6U;
    const unsigned base = bytes[at + 2] & 7U;
    if (form == 3 || (is_from_stack_pointer ? base != 4 || bytes[at + 3] != 0x24 : base != 5 || form == 0))
      continue;
    const std::uint8_t* const number = &bytes[at + (is_from_stack_pointer ? 4 : 3)];
    std::int32_t offset = form == 0 ? 0 : *number - (*number < 128 ? 0 : 256);
    if (form == 2) std::memcpy(&offset, number, sizeof offset);
    if ((offset >= 0) == is_from_stack_pointer) mentions[offset].push_back(code.begin + at);
  }
#endif
  return mentions;
}

class FrameMapper {
 public:
  FrameMapper(const Scopes& where, std::uintptr_t instruction)
      : where_(where), bias_(instruction - where.address) {}

  FrameMap run() {
    Dwarf_Die function = where_.dies[0];
    Range code;
    if (dwarf_lowpc(&function, &code.begin) != 0 || dwarf_highpc(&function, &code.end) != 0) return {};
    code = {code.begin + bias_, code.end + bias_};
    if (!is_marked(code.data())) return {};
    const auto is_destructor = [](const Dwarf_Die& die) { return name_of_die(die).starts_with('~'); };
    Dwarf_Attribute storage;
    const char* const producer = dwarf_formstring(dwarf_attr(&where_.unit, DW_AT_producer, &storage));
    const std::string_view compiler = producer != nullptr ? producer : "";
    map_ = {is_sealed(code.data()), is_destructor(function), compiler.find("clang") != std::string_view::npos,
            std::any_of(where_.dies.begin() + 1, where_.dies.end(), is_destructor)};
    add_block(function);
    const std::size_t level = compiler.rfind(" -O");
    if (!map_.is_sealed && !map_.is_partial &&
        (level == std::string_view::npos || compiler.substr(level).starts_with(" -O0")))
      add_temporaries(code);
    return std::move(map_);
  }

 private:
  void add_block(Dwarf_Die scope) {
    const std::size_t number = map_.blocks.size();
    Dwarf_Addr base = 0;
    Dwarf_Addr begin = 0;
    Dwarf_Addr end = 0;
    const bool has_code = dwarf_ranges(&scope, 0, &base, &begin, &end) > 0;
    map_.blocks.push_back({0, dwarf_haspc(&scope, where_.address) > 0, has_code ? end + bias_ - 1 : 0});
    for_each_child(scope, [&](Dwarf_Die& die) {
      const int tag = dwarf_tag(&die);
      if (tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine) add_block(die);
      if (tag == DW_TAG_variable || tag == DW_TAG_formal_parameter) add_variable(die, number);
    });
    map_.blocks[number].end = map_.blocks.size();
  }

  void add_variable(Dwarf_Die die, std::size_t block) {
    const std::optional<Slot> slot = slot_of(die, where_);
    const bool is_parameter = dwarf_tag(&die) == DW_TAG_formal_parameter;
    MaybeDie type = type_of(die);
    if (!is_parameter && (!slot || name_of_die(die).empty() || may_keep_temporary(type)))
      keepers_.push_back(static_cast<std::uint32_t>(number_of(die, DW_AT_decl_line).value_or(0)));
    const std::span<const Dwarf_Op> location = location_of(die, DW_AT_location, where_.address);
    map_.is_partial |= slot ? type && dwarf_hasattr(&*type, DW_AT_declaration) != 0 && block != 0
                            : block != 0 && location.size() == 1 && location[0].atom >= DW_OP_breg0 &&
                                  location[0].atom <= DW_OP_breg31;
    if (!slot) return;
    has_unknown_sizes_ |= size_of(type) == 0;
    if (block == 0 && is_parameter && !map_.first_parameter) map_.first_parameter = slot;
    map_.variables.push_back({*slot, size_of(type), block, map_.blocks[block].last_instruction});
  }

  /// In the function's own text, and not in that of one that is inlined.
  static Position position_at(std::uintptr_t instruction) {
    const std::vector<Position> positions = positions_of({&instruction, 1});
    return positions.empty() ? Position() : positions.back();
  }

  /// Clang may give the taking of an address no line, or that of the statement before if it is a first
  /// argument. Then what follows tells, up to the next direct call.
  [[nodiscard]] Position position_of_use(std::uintptr_t instruction) const {
    const auto* const bytes = reinterpret_cast<const std::uint8_t*>(instruction);
    Position own = position_at(instruction);
    const bool is_first_argument = bytes[0] == 0x48 && (bytes[2] & 0x38U) == 0x38;
    for (std::size_t at = 1; at < 256 && (own.line == 0 || (map_.has_late_destructors && is_first_argument));
         ++at) {
      Position next = position_at(instruction + at);
      if (next.line != 0 && (next.line != own.line || next.column != own.column)) return next;
      if (own.line != 0 && bytes[at] == 0xe8 && (bytes[at + 4] == 0 || bytes[at + 4] == 0xff)) break;
    }
    return own;
  }

  [[nodiscard]] bool has_ended(const Position& made, const Position& now) const {
    const auto may_keep = [&](std::uint32_t line) {
      return line != 0 && !is_outside(Extent::full_expression, made, {made.file, line});
    };
    Dwarf_Die unit = where_.unit;
    const int language = dwarf_srclang(&unit);
    const bool is_c = language == DW_LANG_C || language == DW_LANG_C89 || language == DW_LANG_C99 ||
                      language == DW_LANG_C11;
    return is_outside(
        is_c || std::ranges::any_of(keepers_, may_keep) ? Extent::block : Extent::full_expression, made, now);
  }

  void add_temporaries(Range code) {
    const Position now = position_at(where_.address + bias_);
    const Dwarf_Word first_line = number_of(where_.dies[0], DW_AT_decl_line).value_or(0);
    if (has_unknown_sizes_ || now.line < first_line) return;
    // As in a frame that has been aligned.
    const bool is_from_stack_pointer = std::ranges::any_of(
        map_.variables, [](const FrameMap::Object& variable) { return variable.slot.is_from_stack_pointer; });
    const Mentions mentions = mentions_in(code, is_from_stack_pointer);
    for (auto mention = mentions.begin(); mention != mentions.end(); ++mention) {
      const std::int64_t start = mention->first;
      std::int64_t end =
          std::next(mention) == mentions.end() ? (start < 0 ? 0 : start + 4) : std::next(mention)->first;
      for (const FrameMap::Object& variable : map_.variables) {
        const auto begin = static_cast<std::int64_t>(variable.slot.offset);
        if (variable.slot.is_from_stack_pointer == is_from_stack_pointer &&
            begin + static_cast<std::int64_t>(variable.size) > start)
          end = std::min(end, begin);
      }
      const auto is_over = [&](std::uintptr_t instruction) {
        // A default argument has the position of its declaration.
        const Position made = position_of_use(instruction);
        return made.line >= first_line && has_ended(made, now);
      };
      if (end > start && std::ranges::all_of(mention->second, is_over))
        map_.dead_temporaries.push_back({{is_from_stack_pointer, static_cast<std::uintptr_t>(start)},
                                         static_cast<std::size_t>(end - start)});
    }
  }

  Scopes where_;
  std::uintptr_t bias_;
  FrameMap map_;
  std::vector<std::uint32_t> keepers_;  // The lines of declarations that may keep a temporary alive.
  bool has_unknown_sizes_ = false;
};

}  // namespace

const FrameMap& frame_map_at(std::uintptr_t instruction) {
  static std::unordered_map<std::uintptr_t, FrameMap> maps;
  const auto [entry, is_new] = maps.try_emplace(instruction);
  if (const Scopes where = is_new ? scopes_at(instruction) : Scopes(); !where.dies.empty())
    entry->second = FrameMapper(where, instruction).run();
  return entry->second;
}

}  // namespace turnstile::toolchain
