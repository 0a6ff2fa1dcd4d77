// The all-seq_cst shortcut. If every access is seq_cst, RC11 allows exactly the interleavings, so a location
// needs only its latest value and no thread needs a view.
//
// Keeps: values read, races (see core/trouble.hpp), and who may be woken. The last needs happens-before after
// all: a notification is owed to a sleeper only if the notifier knows of a later store. So each thread, and
// each location's latest store, has a set of the sleepers about whom it is thus informed. Loads acquire the
// set, stores release it, and a sleeper leaves all sets when it wakes; there are finitely many.
// Relies on: no access is weaker than seq_cst, so that fences add nothing.
// Checked by "no reduction changes a verdict".
#include "memory/memory.hpp"

namespace turnstile::memory {

void Memory::perform_sequentially(ThreadId thread, const Operation& operation, std::uint32_t writes) {
  if (writes != none) values_[operation.location] = writes;
  if (!shape_->options.sequential) return;
  std::uint64_t& known = informed_[thread];
  std::uint64_t& carried = informed_[shape_->threads + operation.location];
  if (reads(operation.op) && !is_plain(operation.op)) known |= carried;
  if (writes == none) return;
  for (ThreadId sleeper = 0; sleeper < std::min(shape_->threads, 64U); ++sleeper) {
    if (sleep_[sleeper] == operation.location + 1) known |= std::uint64_t{1} << sleeper;
  }
  carried = is_plain(operation.op) ? 0 : known;
}

}  // namespace turnstile::memory
