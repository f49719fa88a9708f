#include "engine/sampling/method.hpp"

#include <fmt/format.h>

#include "base/runtime/activity.hpp"
#include "base/runtime/text.hpp"
#include "engine/sampling/direct.hpp"
#include "protocols/protocol.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Runs are numbered in 64 bits, straight through the repetitions.
constexpr double max_drawn_runs = 1e18;
/// Evaluating a drifted NOON state on the host costs about this many direct runs; others, far more.
constexpr double host_evaluation_cost = 1000;

}  // namespace

std::string_view name_of(Method method) {
  return method_names.at(static_cast<std::size_t>(method));
}

Method method_named(std::string_view name) {
  const auto* found = std::find(method_names.begin(), method_names.end(), lower_case(name));
  if (found == method_names.end())
    throw ArgumentError("method", suggestion(name, method_names), std::string(name));
  return static_cast<Method>(found - method_names.begin());
}

Method chosen_method(Method asked, const Experiment& experiment, const ProtocolModel& protocol,
                     std::int64_t runs, std::int64_t repetitions) {
  const bool correlated = experiment.correlated();
  const Method fastest = correlated ? Method::table : Method::counts;
  const Method method = asked == Method::automatic ? fastest : asked;
  if (correlated && method != Method::table) {
    throw ArgumentError(
        "method", fmt::format("`{}` cannot serve noise that is correlated in time; use `table`",
                              name_of(method)));
  }
  if (!protocol.takes_any_method() && method != fastest) {
    throw ArgumentError("method",
                        fmt::format("`{}` cannot serve the {} protocol here; use `counts`",
                                    name_of(method), protocol.kind.adjective));
  }
  const std::string obstacle =
      method == Method::direct ? direct_obstacle(experiment, protocol.series()) : "";
  if (!obstacle.empty()) {
    throw ArgumentError(
        "method",
        fmt::format(
            "`direct` cannot serve this experiment: {}; use `counts`, `table` or `multinomial`",
            obstacle));
  }
  if (draws_runs(method) && static_cast<double>(std::ranges::max(protocol.series_runs(runs))) *
                                    static_cast<double>(repetitions) >
                                max_drawn_runs) {
    throw ArgumentError(
        "method",
        fmt::format("`{}` draws every run, and at most {:.0e} for a row; {}", name_of(method),
                    max_drawn_runs, correlated ? "take fewer" : "use `counts` or `multinomial`"));
  }
  return method;
}

Method first_automatic_method(const Experiment& experiment, const ProtocolModel& protocol,
                              std::int64_t runs) {
  constexpr std::int64_t most_direct_runs = 1000;
  if (experiment.correlated() || !protocol.takes_any_method()) return Method::automatic;
  return experiment.drifts() && runs <= most_direct_runs &&
                 direct_obstacle(experiment, protocol.series()).empty()
             ? Method::direct
             : Method::multinomial;
}

bool needs_fits(Method method, const Experiment& experiment) {
  return experiment.correlated() || (method == Method::counts && experiment.drifts());
}

std::int64_t effective_block(std::optional<std::int64_t> block, const Experiment& experiment,
                             const ProtocolModel& protocol, std::int64_t runs) {
  runs = std::ranges::max(protocol.series_runs(runs));
  const std::int64_t length = sampling_arguments::block.checked_whole(block.value_or(runs));
  if (protocol.kind.choice.at_random()) {
    if (block)
      note(fmt::format(
          "`block` changes nothing under the {} protocol, which draws each run's circuit",
          protocol.kind.adjective));
    return experiment.correlated() ? runs : 0;
  }
  if (experiment.correlated()) return std::min(length, runs);
  if (block) note("`block` changes nothing where no noise is drawn per `time`");
  return 0;
}

double repetition_cost(Method method, const Experiment& experiment, const ProtocolModel& protocol,
                       std::int64_t runs) {
  constexpr double host_binomials = 10, table_runs = 1.0 / 40;
  // Each order above 3 adds a chain of draws and witnesses of its own.
  double own = protocol.kind.repetition_cost;
  for (const int order : protocol.orders) own += order > 3 ? order * order / 2.0 : 0;
  if (method == Method::counts) return own;
  const auto count = static_cast<double>(std::ranges::max(protocol.series_runs(runs)));
  if (method == Method::direct) return own + count * direct_run_cost(experiment.source);
  if (experiment.correlated()) return own + count * protocol.kind.correlated_run_cost;
  const double host = own + (experiment.drifts() ? 64 * host_evaluation_cost : 0);
  return host + (method == Method::table ? count * table_runs : host_binomials);
}

}  // namespace ptm
