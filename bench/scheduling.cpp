// What a request for work costs. Both ends are in the time, so it bounds rank 0's share.

#include <deque>

#include "base/runtime/activity.hpp"
#include "bench/cases.hpp"
#include "engine/scheduling/cluster_link.hpp"

namespace ptm::bench {
namespace {

/// Two ranks in one thread: a message to rank 0 is served at once.
class Loopback final : public Cluster {
 public:
  [[nodiscard]] int rank() const override { return 0; }
  [[nodiscard]] int size() const override { return 2; }
  [[nodiscard]] int place_on_node() const override { return 0; }

  void send(int to, const std::string& text) override {
    waiting_[to].push_back(text);
    if (to != 0) return;
    reader_ = 0;
    server->serve();
    reader_ = 1;
  }
  std::optional<Message> poll() override {
    if (waiting_[reader_].empty()) return {};
    Message message{1 - reader_, std::move(waiting_[reader_].front())};
    waiting_[reader_].pop_front();
    return message;
  }

  ClusterServer* server = nullptr;

 private:
  std::array<std::deque<std::string>, 2> waiting_;
  int reader_ = 1;
};

/// Keeps a portion out for each of 1000 workers, and hands in the oldest for a new one.
double serve_requests() {
  constexpr std::int64_t requests = 20'000, runs = 1'000'000;
  constexpr std::size_t workers = 1000;
  const Activity activity("run", {});
  const RowList list{{.repetitions = requests, .protocol = make_protocol({}, tested_orders)},
                     {{{.low = 1}, runs, 0.1, Method::direct}}};
  Summary summary;
  Scheduler scheduler(list, {WorkRequest::least_cost}, 1, {}, workers,
                      {[&](std::size_t, const JobRecord& job) {
                        summary = summary_of(list.study, list.rows[0], job);
                      }});
  Loopback cluster;
  ClusterServer server(cluster, scheduler, {});
  cluster.server = &server;
  ClusterClient client(cluster);
  Totals totals;
  list.study.protocol->part_reducer(runs, 0.1)->add(std::array<std::uint64_t, 2>{810'774, 483'513},
                                                    totals, nullptr);
  std::deque<Task> out;
  do {
    std::vector<Outcome> outcomes;
    if (out.size() >= workers ||
        scheduler.sampled() + static_cast<double>(out.size()) >= requests) {
      outcomes.push_back(
          {0, {out.front().span, true, totals}, {0.6215482760651636, 0.22526942262175398}});
      out.pop_front();
    }
    for (const Task& task : client.exchange(std::move(outcomes), {})) out.push_back(task);
  } while (!out.empty());
  check(static_cast<double>(summary.repetitions), requests, 0);
  return requests;
}

}  // namespace

void add_scheduling_cases() { add("request", serve_requests); }

}  // namespace ptm::bench
