#include "runner/isolate.hpp"

#include <algorithm>
#include <csignal>
#include <list>
#include <map>
#include <memory>
#include <optional>

#include "runner/progress_line.hpp"
#include "support/error.hpp"
#include "support/host.hpp"
#include "support/pages.hpp"
#include "support/process.hpp"

namespace turnstile::runner {
namespace {

using How = JobEnd::How;
using Clock = std::chrono::steady_clock;

/// How long a job may take to notice that it should stop, before it is killed.
constexpr double grace_seconds = 1;
constexpr const char* interrupted_text = "the run was interrupted";

volatile std::sig_atomic_t interrupted = 0;

class InterruptHandler {
 public:
  InterruptHandler() : old_(std::signal(SIGINT, [](int /*signal*/) { interrupted = 1; })) {}
  InterruptHandler(const InterruptHandler&) = delete;
  InterruptHandler& operator=(const InterruptHandler&) = delete;
  ~InterruptHandler() { (void)std::signal(SIGINT, old_); }

 private:
  void (*old_)(int);
};

std::string perform(const Job& job, Progress& progress) {
  const auto reply = [](How how, std::string_view text) {
    return static_cast<char>(how) + std::string(text);
  };
  try {
    Budget budget(job.settings, progress);
    return reply(How::returned, job.work(budget));
  } catch (const Error& error) {
    return reply(How::rejected, error.what());
  } catch (const Stopped& stopped) {
    return reply(How::stopped, stopped.what());
  } catch (const std::bad_alloc&) {
    return reply(How::stopped, "the system ran out of memory");
  } catch (const std::exception& error) {
    return reply(How::died, fmt::format("turnstile itself failed: {}", error.what()));
  }
}

class Running {
 public:
  Running(const Job& job, std::size_t index, unsigned sharers)
      : job_(job),
        index_(index),
        progress_(share(sharers)),
        child_([&] { return perform(job, progress_); }) {}

  [[nodiscard]] std::size_t index() const { return index_; }
  [[nodiscard]] const Child& child() const { return child_; }
  [[nodiscard]] ProgressLine::Entry entry() const { return {job_.name, &progress_, seconds()}; }

  std::optional<JobEnd> poll(unsigned sharers) {
    progress_.running = sharers;
    if (interrupted != 0 && !progress_.interrupted.exchange(true)) deadline_ = std::min(deadline_, seconds());
    const bool is_overdue = seconds() > deadline_ + grace_seconds;
    if (!child_.collect({}) && !is_overdue) return std::nullopt;
    if (is_overdue) child_.kill();
    const Ending ending = child_.wait();
    JobEnd end{.states = progress_.states, .executions = progress_.executions, .seconds = seconds()};
    if (ending.succeeded() && !child_.output().empty()) {
      end.how = static_cast<How>(child_.output()[0]);
      end.text = child_.output().substr(1);
    } else if (is_overdue) {
      end.text = interrupted != 0 ? interrupted_text : fmt::format("the timeout of {} s ran out", deadline_);
    } else if (ending.signal == SIGKILL) {
      end.text = "the system killed the case, most likely for lack of memory";
    } else {
      end.how = How::died;
      end.text = fmt::format("the process that ran the subject {}", ending.describe());
    }
    return end;
  }

 private:
  Progress& share(unsigned sharers) {
    Progress& progress = *std::construct_at(shared_.as<Progress>());
    progress.running = sharers;
    return progress;
  }

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

  const Job& job_;
  std::size_t index_;
  Clock::time_point start_ = Clock::now();
  double deadline_ = job_.settings.timeout.value_or(1e18);
  Pages shared_{sizeof(Progress), Pages::Use::shared_with_children};
  Progress& progress_;
  Child child_;
};

}  // namespace

const std::string& JobEnd::value() const {
  if (how == How::rejected) throw Error(text);
  if (how != How::returned) throw Stopped(text);
  return text;
}

void run_jobs(const std::vector<Job>& jobs, const std::function<void(std::size_t, const JobEnd&)>& on_end) {
  const InterruptHandler handler;
  ProgressLine line;
  std::list<Running> running;
  std::map<std::size_t, JobEnd> ended;
  for (std::size_t started = 0, reported = 0; reported < jobs.size();) {
    const auto width = [&] {
      return static_cast<std::size_t>(
          jobs[started].settings.jobs.value_or(static_cast<int>(available_cores())));
    };
    for (; started < jobs.size() && running.size() < width(); ++started) {
      if (interrupted != 0) {
        ended[started] = {.text = "the run was interrupted before this case began"};
      } else {
        running.emplace_back(
            jobs[started], started,
            static_cast<unsigned>(std::min(width(), running.size() + jobs.size() - started)));
      }
    }
    std::vector<const Child*> children;
    std::vector<ProgressLine::Entry> entries;
    for (const Running& job : running) {
      children.push_back(&job.child());
      entries.push_back(job.entry());
    }
    line.show(entries);
    if (!running.empty() && !jobs[0].attend) Child::await_any(children, std::chrono::milliseconds(50));
    if (!running.empty() && jobs[0].attend && !jobs[0].attend()) running.front().child().kill();
    for (auto job = running.begin(); job != running.end();) {
      auto end = job->poll(static_cast<unsigned>(running.size()));
      if (end) ended[job->index()] = std::move(*end);
      job = end ? running.erase(job) : std::next(job);
    }
    for (; ended.contains(reported); ended.erase(reported++)) {
      line.clear();
      on_end(reported, ended[reported]);
    }
  }
}

JobEnd run_job(Job job) {
  JobEnd result;
  run_jobs({std::move(job)}, [&](std::size_t /*index*/, const JobEnd& end) { result = end; });
  return result;
}

}  // namespace turnstile::runner
