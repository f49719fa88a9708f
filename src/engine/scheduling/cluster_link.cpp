#include "engine/scheduling/cluster_link.hpp"

#include <thread>

#include "base/runtime/activity.hpp"
#include "engine/scheduling/message.hpp"

namespace ptm {

template <class Message>
void transfer(Message& message, Task& task) {
  message(task.row, task.span.first, task.span.last, task.whole, task.cost);
}

template <class Message>
void transfer(Message& message, Outcome& outcome) {
  Piece& piece = outcome.piece;
  Effort& effort = outcome.effort;
  message(outcome.row, piece.span.first, piece.span.last, piece.whole, piece.totals,
          outcome.moments, effort.seconds, effort.kernel_seconds, effort.fit_error,
          effort.fit_error_ratio, outcome.estimates, outcome.too_large);
}

template <class Message>
void transfer(Message& message, ClusterStart& start) {
  message(start.seed, start.identity, start.listed, start.cost_per_rank);
}

template <class Message>
void transfer(Message& message, Note& note) {
  message(note.severity, note.text);
}

namespace {

/// MPI's own waiting spins, and would take a core from the workers.
constexpr auto reply_pause = std::chrono::microseconds(50);

/// What another rank sends to rank 0.
struct RankRequest {
  std::vector<Outcome> outcomes = {};
  WorkRequest wanted = {};
  bool leaves = false;  ///< whether this is its last message, which gets no answer
  std::vector<Note> notes = {};
};

template <class Message>
void transfer(Message& message, RankRequest& request) {
  message(request.outcomes, request.wanted.cost, request.wanted.tasks, request.leaves,
          request.notes);
}

template <class Content>
std::string encoded(Content content) {
  MessageWriter message;
  message(content);
  return std::move(message.text);
}

template <class Content>
Content decoded(std::string_view text) {
  Content content;
  MessageReader{text}(content);
  return content;
}

}  // namespace

ClusterServer::ClusterServer(Cluster& cluster, TaskSource& source, const ClusterStart& start)
    : cluster_(cluster), source_(source), present_(cluster.size() - 1) {
  for (int rank = 1; rank < cluster.size(); ++rank) cluster.send(rank, encoded(start));
}

bool ClusterServer::serve() {
  // A bounded round, so that saving and Ctrl-C get their turn among many ranks.
  const auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
  do {
    const auto message = cluster_.poll();
    if (!message) break;
    auto request = decoded<RankRequest>(message->text);
    for (const Note& one : request.notes) note(one.text, one.severity);
    if (request.leaves) {
      --present_;
      continue;
    }
    cluster_.send(message->from,
                  encoded(source_.exchange(std::move(request.outcomes), request.wanted)));
  } while (std::chrono::steady_clock::now() < end);
  return present_ == 0;
}

ClusterClient::ClusterClient(Cluster& cluster)
    : cluster_(cluster), start_(decoded<ClusterStart>(await())) {}

std::string ClusterClient::await() {
  for (;; std::this_thread::sleep_for(reply_pause)) {
    if (auto message = cluster_.poll()) return std::move(message->text);
    interruption_point();
  }
}

std::vector<Task> ClusterClient::exchange(std::vector<Outcome> outcomes, WorkRequest wanted) {
  const std::string request = encoded(RankRequest{std::move(outcomes), wanted});
  const std::lock_guard lock(mutex_);
  cluster_.send(0, request);
  return decoded<std::vector<Task>>(await());
}

void ClusterClient::leave(const std::vector<Note>& notes) {
  cluster_.send(0, encoded(RankRequest{.leaves = true, .notes = notes}));
}

}  // namespace ptm
