// Time to an answer.

#include <fmt/format.h>

#include <cmath>
#include <sstream>

#include "bench/cases.hpp"

namespace ptm::bench {
namespace {

void add_distribution(const std::string& name, const std::string& state) {
  const Study study = Study::from_toml(fmt::format("state = {}\nloss.tau = 0.75", state));
  add("distribution/" + name, [study, p3 = exact(study).number(0, "p3")] {
    const Table table = distribution(study, 3, {1});
    double zero = 0;
    for (const auto& row : table.rows) {
      const auto count = [&](int column) { return std::get<std::int64_t>(row[column]); };
      zero += (count(0) + 2 * count(1) + 2 * count(2) + count(3)) % 3 == 0
                  ? std::get<double>(row[4])
                  : 0;
    }
    check((3 * zero - 1) / 2, p3, 1e-9);
    return static_cast<double>(table.rows.size());
  });
}

/// A 200 x 200 sweep on two threads, written as CSV. At its last point p3 is known.
void add_sweep(const std::string& name, const std::string& state, const std::string& key,
               double last, double p3) {
  const Study study =
      Study::from_toml(fmt::format("state = {}\nsweep.loss.tau = {{from=0.5, to=1, "
                                   "steps=200}}\nsweep.state.{} = {{from=0.1, to={}, steps=200}}",
                                   state, key, last));
  add("sweep/" + name, [=] {
    const Table table = exact(study, {}, {2});
    std::ostringstream csv;
    write(csv, table, Format::csv);
    check(table.number(table.rows.size() - 1, "p3"), p3, 1e-9);
    return static_cast<double>(table.rows.size());
  });
}

}  // namespace

void add_study_cases() {
  for (const int photons : {1, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22}) {
    add_distribution(fmt::format("noon/N={}", photons),
                     fmt::format("{{family='noon', photons={}}}", photons));
  }
  add_distribution("cat", "{family='cat', alpha=1, beta=1}");

  add_sweep("noon", "{family='noon', photons=3}", "alpha", 0.6,
            std::pow(0.36, 3) + std::pow(0.64, 3));
  add_sweep("cat", "{family='cat', beta=1, parity='odd'}", "alpha", 1, 0.25);
  add_sweep("squeezed", "{family='squeezed_thermal'}", "squeezing", 1,
            16 / (1 + 3 * std::exp(4.0)) / (1 + 3 * std::exp(-4.0)));

  // This squeezing makes the default tolerance keep up to 30 photons in a mode.
  add("subtracted", [study = Study::from_toml("state = {family='squeezed_thermal', squeezing=0.74, "
                                              "subtract=[1, 0]}\nloss.tau = 0.8")] {
    check(exact(study, {}, {1}).number(0, "p3"), 0.07341386820374773, 1e-9);  // from QuTiP
    return 1.0;
  });

  for (const std::string method : {"direct", "auto"}) {
    add("fig4/" + method,
        [study = fig4({"sweep.loss.tau=[0.9, 0.75, 0.6]", "sampling.runs=[10, 100, 1000, 10000]",
                       "sampling.repetitions=500", "sampling.method=" + method})] {
          checked_runs(run(study, {{"cpu"}}, {1}));
          return 1.0;
        });
  }
  add("map", [study = fig4({"sweep.loss.tau={from=0.5, to=1, steps=100}",
                            "sweep.state.alpha={from=0.05, to=0.95, steps=100}",
                            "sampling={runs=1e5, repetitions=500, seed=1}"})] {
    checked_runs(run(study, {{"cpu"}}, {2}));
    return 1.0;
  });
}

}  // namespace ptm::bench
