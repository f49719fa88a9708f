#include "engine/scheduling/cluster_link.hpp"

#include <cmath>
#include <thread>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// MPI's own waiting spins, and would take a core from the workers.
constexpr auto reply_pause = std::chrono::microseconds(50);

// Whole numbers travel as text, because they have 128 bits.

Totals numbers_in(const Value& text) {
  Totals numbers;
  if (!parse_totals(text.text(), numbers))
    throw std::runtime_error("a message between ranks is damaged");
  return numbers;
}

Value encoded(const Task& task) {
  return Value::list(
      {totals_text({task.row, task.span.first, task.span.last, task.whole ? 1 : 0, task.next_row}),
       task.cost});
}

Task decoded_task(const Value& value) {
  const Totals numbers = numbers_in(value.items().at(0));
  return {static_cast<std::size_t>(numbers.at(0)),
          {numbers.at(1), numbers.at(2)},
          numbers.at(3) != 0,
          value.items().at(1).number(),
          static_cast<std::size_t>(numbers.at(4))};
}

/// JSON has no form for what is not a number, and holds it as null.
Value encoded_reals(const std::vector<double>& reals) {
  Value list = Value::list();
  for (const double real : reals)
    list.items().push_back(std::isfinite(real) ? Value(real) : Value());
  return list;
}

std::vector<double> decoded_reals(const Value& list) {
  std::vector<double> reals;
  reals.reserve(list.items().size());
  for (const Value& item : list.items())
    reals.push_back(item.is_number() ? item.number() : std::nan(""));
  return reals;
}

Value encoded(const Outcome& outcome) {
  const Piece& piece = outcome.piece;
  const Effort& effort = outcome.effort;
  return Value::list({encoded(Task{outcome.row, piece.span, piece.whole}),
                      totals_text(piece.totals), encoded_reals(outcome.moments),
                      encoded_reals({effort.seconds, effort.kernel_seconds, effort.fit_error,
                                     effort.fit_error_ratio}),
                      encoded_reals(outcome.estimates)});
}

Outcome decoded_outcome(const Value& value) {
  const std::vector<Value>& parts = value.items();
  const Task task = decoded_task(parts.at(0));
  const std::vector<double> effort = decoded_reals(parts.at(3));
  return {task.row,
          {task.span, task.whole, numbers_in(parts.at(1))},
          decoded_reals(parts.at(2)),
          {effort.at(0), effort.at(1), effort.at(2), effort.at(3)},
          decoded_reals(parts.at(4))};
}

template <class Item>
Value encoded(const std::vector<Item>& items) {
  Value list = Value::list();
  for (const Item& item : items) list.items().push_back(encoded(item));
  return list;
}

}  // namespace

ClusterServer::ClusterServer(Cluster& cluster, TaskSource& source, const ClusterStart& start)
    : cluster_(cluster), source_(source), present_(cluster.size() - 1) {
  for (int rank = 1; rank < cluster.size(); ++rank)
    cluster.send(
        rank,
        to_json(Value::list({start.seed, start.identity, start.listed, start.cost_per_rank})));
}

bool ClusterServer::serve() {
  // A bounded round, so that saving and Ctrl-C get their turn among many ranks.
  for (int round = 0; round < 4 * cluster_.size(); ++round) {
    const auto message = cluster_.poll();
    if (!message) break;
    Value request = from_json(message->text);
    if (const Value* notes = request.find("leave")) {
      for (const Value& one : notes->items())
        note(one.items().at(0).text(), static_cast<Severity>(one.items().at(1).number()));
      --present_;
      continue;
    }
    std::vector<Outcome> outcomes;
    for (const Value& item : request["outcomes"].items()) outcomes.push_back(decoded_outcome(item));
    const WorkRequest wanted{request["cost"].number(),
                             static_cast<std::size_t>(request["tasks"].number())};
    cluster_.send(message->from, to_json(encoded(source_.exchange(std::move(outcomes), wanted))));
  }
  return present_ == 0;
}

ClusterClient::ClusterClient(Cluster& cluster) : cluster_(cluster) {
  const std::vector<Value> parts = await().items();
  start_ = {std::get<std::int64_t>(parts.at(0).cell()), parts.at(1).text(),
            std::get<bool>(parts.at(2).cell()), parts.at(3).number()};
}

Value ClusterClient::await() {
  for (;; std::this_thread::sleep_for(reply_pause)) {
    if (const auto message = cluster_.poll()) return from_json(message->text);
    interruption_point();
  }
}

std::vector<Task> ClusterClient::exchange(std::vector<Outcome> outcomes, WorkRequest wanted) {
  Value request;
  request["outcomes"] = encoded(outcomes);
  request["cost"] = wanted.cost;
  request["tasks"] = wanted.tasks;
  const std::lock_guard lock(mutex_);
  cluster_.send(0, to_json(request));
  const Value reply = await();
  std::vector<Task> tasks;
  for (const Value& item : reply.items()) tasks.push_back(decoded_task(item));
  return tasks;
}

void ClusterClient::leave(const std::vector<Note>& notes) {
  Value farewell;
  Value& list = farewell["leave"] = Value::list();
  for (const auto& [severity, text] : notes)
    list.items().push_back(Value::list({text, static_cast<int>(severity)}));
  cluster_.send(0, to_json(farewell));
}

}  // namespace ptm
