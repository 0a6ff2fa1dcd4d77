#include "engines/graphs/sharing.hpp"

#include <algorithm>
#include <deque>

#include "support/error.hpp"

namespace turnstile::graphs {
namespace {

/// Between two looks at the mail.
constexpr std::uint64_t slice_graphs = 4096;

enum class Mail : std::uint8_t { task, no_task, steal, idle, trouble, stop, stopped };

std::string letter(Mail kind, const Task& task = {}) {
  return (Writer() << kind << task.path << task.end).bytes();
}

class Sharer {
 public:
  Sharer(Explorer& explorer, SharedCode& code, Crew& crew, Budget& budget, std::uint64_t cap)
      : explorer_(explorer),
        code_(code),
        crew_(crew),
        budget_(budget),
        cap_(cap / crew.size()),
        is_busy_(crew.rank() == 0),
        is_asked_(crew.size()) {}

  Ending run() {
    crew_.rank() == 0 ? lead() : follow();
    explorer_.abandon();
    Writer own;
    const Tally& tally = explorer_.tally;
    own << ending_ << tally.graphs << tally.executions << tally.abandoned << tally.leaves_blocked
        << tally.buffering.has_value() << (tally.buffering ? tally.buffering->choices : std::vector<Choice>())
        << code_.facts();
    explorer_.usages().write(own);
    explorer_.laps().write_laps(own);
    const std::vector<std::string> reports = crew_.gather(own.bytes());
    explorer_.tally = {};
    std::vector<Reader> readers(reports.begin(), reports.end());
    for (Reader& report : readers) take_report(report);
    guarded([&] {
      for (unsigned member = 0; member < readers.size() && ending_ == Ending::finished; ++member) {
        if (member != crew_.rank()) explorer_.laps().adopt_laps(readers[member]);
      }
      explorer_.laps().review();
    });
    if (explorer_.laps().variants().overflow()) ending_ = Ending::alone;
    if (explorer_.laps().take_second_look()) ending_ = std::max(ending_, Ending::needs_second_look);

    Writer verdict;
    explorer_.laps().write_withdrawn(verdict << ending_);
    for (const std::string& bytes : crew_.gather(verdict.bytes())) {
      Reader other(bytes);
      ending_ = std::max(ending_, other.get<Ending>());
      explorer_.laps().absorb_withdrawn(other);
    }
    return ending_;
  }

 private:
  void take_report(Reader& report) {
    Tally& tally = explorer_.tally;
    ending_ = std::max(ending_, report.get<Ending>());
    for (std::uint64_t* count : {&tally.graphs, &tally.executions, &tally.abandoned})
      *count += report.get<std::uint64_t>();
    tally.leaves_blocked |= report.get<bool>();
    const bool has_buffering = report.get<bool>();
    const Schedule buffering{Kind::data_race, report.get<std::vector<Choice>>()};
    if (has_buffering && !tally.buffering) tally.buffering = buffering;
    if (!code_.absorb(report.get<std::set<std::string>>())) ending_ = std::max(ending_, Ending::outdated);
    explorer_.usages().absorb(report);
  }

  template <class Work>
  void guarded(Work work) {
    try {
      work();
    } catch (const Outdated&) {
      ending_ = std::max(ending_, Ending::outdated);
    } catch (const Stopped&) {
      throw;
    } catch (const std::exception&) {
      ending_ = Ending::alone;
    }
  }

  void work() {
    budget_.check();
    if (!is_busy_) return;
    const Tally& tally = explorer_.tally;
    const std::uint64_t before = tally.executions;
    guarded([&] { is_busy_ = explorer_.advance(slice_graphs); });
    budget_.progress().executions += tally.executions - before;
    budget_.progress().states += slice_graphs;
    if (tally.violation || tally.hang || tally.cut_at != none || tally.graphs > cap_ ||
        explorer_.has_tolerated_races())
      ending_ = Ending::alone;
  }

  void start(Task task) {
    guarded([&] { explorer_.begin(std::move(task)); });
    is_busy_ = true;
  }

  static Task task_in(Reader& mail) {
    return {mail.get<std::vector<std::uint32_t>>(), mail.get<std::uint32_t>()};
  }

  void follow() {
    for (bool has_told = false;;) {
      if (ending_ == Ending::finished) work();
      if ((!is_busy_ || ending_ != Ending::finished) && !std::exchange(has_told, true))
        crew_.send(0, letter(ending_ == Ending::finished ? Mail::idle : Mail::trouble));
      const std::optional<Crew::Message> message = crew_.receive(has_told);
      if (!message) continue;
      Reader mail(message->bytes);
      const auto kind = mail.get<Mail>();
      if (kind == Mail::stopped) return;
      if (kind == Mail::stop) {
        crew_.send(0, letter(Mail::stopped));
        is_busy_ = false;
        has_told = true;
        continue;
      }
      if (kind == Mail::task) {
        start(task_in(mail));
        has_told = false;
        continue;
      }
      const std::optional<Task> task = has_told ? std::nullopt : explorer_.split();
      crew_.send(0, task ? letter(Mail::task, *task) : letter(Mail::no_task));
    }
  }

  void hand_out() {
    for (; !tasks_.empty() && !is_busy_; tasks_.pop_front()) start(std::move(tasks_.front()));
    while (!idle_.empty()) {
      if (std::optional<Task> own = tasks_.empty() && is_busy_ ? explorer_.split() : std::nullopt)
        tasks_.push_back(std::move(*own));
      if (tasks_.empty()) break;
      crew_.send(idle_.back(), letter(Mail::task, tasks_.front()));
      idle_.pop_back();
      tasks_.pop_front();
    }
    std::size_t wanted = idle_.size() + (is_busy_ ? 0 : 1);
    wanted -= std::min(wanted, static_cast<std::size_t>(std::ranges::count(is_asked_, true)));
    for (unsigned tries = 1; tries < crew_.size() && wanted > 0; ++tries) {
      victim_ = (victim_ % (crew_.size() - 1)) + 1;
      if (is_asked_[victim_] || std::ranges::count(idle_, victim_) != 0) continue;
      crew_.send(victim_, letter(Mail::steal));
      is_asked_[victim_] = true;
      --wanted;
    }
  }

  void lead() {
    // A member answers a request to share before it says that it is idle again, so nothing is under way then.
    for (bool has_trouble = false; !has_trouble && ending_ == Ending::finished &&
                                   (is_busy_ || !tasks_.empty() || idle_.size() + 1 < crew_.size());) {
      hand_out();
      work();
      for (bool waits = !is_busy_ && std::ranges::count(is_asked_, true) != 0;
           const auto message = crew_.receive(waits); waits = false) {
        Reader mail(message->bytes);
        const auto kind = mail.get<Mail>();
        if (kind == Mail::task) tasks_.push_back(task_in(mail));
        if (kind == Mail::task || kind == Mail::no_task) is_asked_[message->sender] = false;
        if (kind == Mail::idle) idle_.push_back(message->sender);
        has_trouble |= kind == Mail::trouble;
      }
    }
    // Nobody goes on to the reports until all other mail has been read.
    for (unsigned member = 1; member < crew_.size(); ++member) crew_.send(member, letter(Mail::stop));
    for (unsigned stopped = 1; stopped < crew_.size(); budget_.check()) {
      const std::optional<Crew::Message> message = crew_.receive(true);
      stopped += message && Reader(message->bytes).get<Mail>() == Mail::stopped ? 1U : 0U;
    }
    for (unsigned member = 1; member < crew_.size(); ++member) crew_.send(member, letter(Mail::stopped));
  }

  Explorer& explorer_;
  SharedCode& code_;
  Crew& crew_;
  Budget& budget_;
  std::uint64_t cap_;
  Ending ending_ = Ending::finished;
  bool is_busy_;
  // The leader's.
  std::deque<Task> tasks_;
  std::vector<unsigned> idle_;
  std::vector<bool> is_asked_;
  unsigned victim_ = 0;
};

}  // namespace

Ending share_pass(Explorer& explorer, SharedCode& code, Crew& crew, Budget& budget, std::uint64_t cap) {
  return Sharer(explorer, code, crew, budget, cap).run();
}

}  // namespace turnstile::graphs
