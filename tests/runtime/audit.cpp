#include "runtime/audit.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <iostream>
#include <map>

#include "programs/audit/audit.h"
#include "runtime/library/records.hpp"
#include "runtime/machine.hpp"
#include "support/hash.hpp"
#include "toolchain/loading.hpp"

namespace turnstile::testing {
namespace {

/// All that a program of one thread can change, but for its stack, word by word.
class MemoryImage {
 public:
  MemoryImage(const runtime::Machine& machine, Range data) {
    const std::uintptr_t arena = machine.layout().arena().begin;
    const std::uintptr_t own = machine.layout().heap(0).begin;
    const std::uintptr_t heap_end =
        std::max(machine.control().heaps[0].end, arena + sizeof(runtime::ProgramRecord));
    parts_ = {{data},
              {{own, own + machine.control().tls_bytes + sizeof(runtime::ThreadRecord)}},
              {{arena, heap_end}},
              {.range = {heap_end, heap_end + 4096}, .is_scrambled = false}};
    for (const std::ostream* stream : {&std::cout, &std::cerr, &std::clog}) {
      const auto start = reinterpret_cast<std::uintptr_t>(stream);
      parts_.push_back({.range = {start, start + sizeof(std::ostream)}, .is_scrambled = false});
    }
    for (Part& part : parts_) part.words.assign(&word_at(part.range.begin), &word_at(part.range.end));
  }

  void restore() const {
    for (const Part& part : parts_) std::ranges::copy(part.words, &word_at(part.range.begin));
  }

  /// The first word that is no longer as it was, or 0.
  [[nodiscard]] std::uintptr_t first_change() const {
    for (const Part& part : parts_) {
      const Value* const now = &word_at(part.range.begin);
      if (!std::equal(part.words.begin(), part.words.end(), now))
        return reinterpret_cast<std::uintptr_t>(
            std::mismatch(part.words.begin(), part.words.end(), now).second);
    }
    return 0;
  }

  /// Changes each byte of the program that is no input. `bits` has no byte that is 0.
  void change_all_but(const std::vector<Touch>& touches, Value bits) const {
    for (const Part& part : parts_) {
      if (!part.is_scrambled) continue;
      for (std::uintptr_t at = part.range.begin; at < part.range.end; at += sizeof(Value))
        word_at(at) ^= bits;
      for (const Touch& touch : touches) {
        if (part.range.contains(touch.address)) word_at(touch.address) ^= bits & spread_mask(touch.input);
      }
    }
  }

 private:
  struct Part {
    Range range;
    bool is_scrambled = true;
    std::vector<Value> words;
  };
  std::vector<Part> parts_;
};

class Auditor {
 public:
  Auditor(const std::filesystem::path& library, std::uint64_t seed)
      : subject_(*toolchain::load_library(library, "audited", library)),
        module_(toolchain::module_at(subject_.code)),
        notes_(
            *static_cast<const Audited*>(dlsym(dlopen(library.c_str(), RTLD_NOW | RTLD_NOLOAD), "audited"))),
        machine_(subject_, settings_, Mode::shared),
        random_(seed) {}

  Audit run() {
    const MemoryImage initial(machine_, module_.data);
    lay_traps();
    Paused paused = machine_.before_start(0, 0);
    for (; paused.action.op != Op::quit && paused.action.op != Op::stuck && !is_fatal(paused.action.op);
         ++audit_.stretches)
      paused = audit_stretch(paused);
    if (paused.action.op != Op::quit)
      complain(fmt::format("the program stops: {}", why_stopped(paused.action)));
    for (const auto& [trap, call] : traps_) *call.slot = call.function;
    initial.restore();
    return std::move(audit_);
  }

 private:
  struct Call {
    void** slot;
    void* function;
  };

  /// The first call of each library function jumps to a bad address of its own, which tells that it is made.
  void lay_traps() {
    for (const toolchain::Import& entry : module_.imports) {
      if (entry.is_variable || entry.name.starts_with("__tsan_") || entry.name == "__turnstile_access" ||
          *entry.slot == nullptr || entry.name.ends_with("_personality_v0") ||
          machine_.layout().traps().contains(word_at(reinterpret_cast<std::uintptr_t>(entry.slot))))
        continue;
      const std::uintptr_t trap = 4096 + (8 * traps_.size());
      traps_[trap] = {entry.slot, std::exchange(*entry.slot, reinterpret_cast<void*>(trap))};
    }
  }

  Stretch run_stretch(const Paused& paused, Outcome outcome) {
    return machine_.stretch(0, paused.snapshot, outcome, Patience::full);
  }

  void run_past_traps(const Paused& paused, Outcome outcome, const MemoryImage& before) {
    for (bool has_trapped = true; has_trapped; before.restore()) {
      run_stretch(paused, outcome);
      const std::optional<runtime::Fault>& fault = machine_.control().fault;
      const auto trap = fault ? traps_.find(fault->instruction) : traps_.end();
      has_trapped = trap != traps_.end();
      if (!has_trapped) continue;
      audit_.called.insert(*trap->second.slot = trap->second.function);
      traps_.erase(trap);
    }
  }

  /// As if by a single thread.
  Outcome perform(const Action& action) {
    if (action.location == none) return {};
    const Outcome outcome = outcome_of(action, machine_.read_wide(action.location), 0);
    if (action.op == Op::store) machine_.write_wide(action.location, action.operand);
    const unsigned size = machine_.locations()[action.location].size;
    if (const auto value = is_update(action.op) ? updated_value(action, size, outcome) : std::nullopt)
      machine_.write_wide(action.location, *value);
    return outcome;
  }

  Paused audit_stretch(const Paused& paused) {
    const Outcome outcome = perform(paused.action);
    const MemoryImage before(machine_, module_.data);
    // The machine also learns from this run how much of the stack to clear.
    run_past_traps(paused, outcome, before);
    const Stretch stretch = run_stretch(paused, outcome);
    std::vector<std::string> faults;
    if (before.first_change() != 0) faults.emplace_back("a write is not reported");
    // Code may look at one bit of a byte, or only at whether it is 0.
    for (const Value bits :
         {~Value{0}, Value{0x0101010101010101}, Value{random_.next() | 0x1010101010101010}}) {
      if (stretch.is_opaque || !faults.empty()) break;
      before.change_all_but(stretch.touches, bits);
      const MemoryImage changed(machine_, module_.data);
      const Stretch again = run_stretch(paused, outcome);
      if (changed.first_change() != 0) faults.emplace_back("a write of an unchanged value is not reported");
      if (again.touches != stretch.touches || again.next.action != stretch.next.action) {
        faults.emplace_back("an input is not reported");
      } else if (again.next.snapshot != stretch.next.snapshot) {
        faults.emplace_back("an input of the next state is not reported");
      }
      before.restore();
    }
    before.restore();
    for (const Touch& touch : stretch.touches) {
      if (touch.output == 0) continue;
      word_at(touch.address) = (word_at(touch.address) & ~spread_mask(touch.output)) | touch.after;
      if (module_.data.contains(touch.address) && (touch.output & ~touch.written) != 0)
        faults.emplace_back("a write is hidden from the check for races");
    }
    if (!has_read_enough(stretch.touches)) faults.emplace_back("a read is not reported");
    for (const std::string& fault : faults) complain(fault);
    return stretch.next;
  }

  [[nodiscard]] bool has_read_enough(const std::vector<Touch>& touches) const {
    bool has_read = true;
    for_each_word(reinterpret_cast<std::uintptr_t>(notes_.must_read), notes_.must_read_size,
                  [&](std::uintptr_t address, std::uint8_t mask) {
                    const auto touch = std::ranges::find(touches, address, &Touch::address);
                    has_read &= touch != touches.end() && (touch->read & mask) == mask;
                  });
    return has_read;
  }

  [[nodiscard]] std::string why_stopped(const Action& action) const {
    return is_fatal(action.op) ? machine_.catalogue().message(action.operand) : "it is stuck";
  }

  void complain(std::string_view fault) {
    audit_.faults.push_back(fmt::format("{}: {}", notes_.text != nullptr ? notes_.text : "the start", fault));
  }

  const Settings settings_;
  const seam::Subject& subject_;
  toolchain::Module module_;
  const Audited& notes_;
  runtime::Machine machine_;
  Random random_;
  std::map<std::uintptr_t, Call> traps_;
  Audit audit_;
};

}  // namespace

Audit audit(const std::filesystem::path& library, std::uint64_t seed) { return Auditor(library, seed).run(); }

}  // namespace turnstile::testing
