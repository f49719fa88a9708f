#include "protocols/randomized/run_test.hpp"

#include <fmt/format.h>

#include <bit>
#include <boost/math/special_functions/gamma.hpp>

#include "ptm/error.hpp"

namespace ptm {

void RandomizedRecords::take(std::span<const std::int64_t> counts, int circuit, std::int64_t runs) {
  RunPattern pattern{place_of_circuit(circuit)};
  std::array<std::int64_t, 6> by_port{};
  for (std::size_t i = 0; i < counts.size(); ++i)
    by_port[3 * layout().detectors[i].side + layout().detectors[i].port - 1] += counts[i];
  for (std::size_t at = 0; at < by_port.size(); ++at) {
    pattern.counts[at] = static_cast<int>(by_port[at]);
    add_count(frequencies_[at], by_port[at], runs);
  }
  try {
    tally_.add(pattern, runs);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", layout().name, error.what()));
  }
  statistics_[pattern.circuit].add(by_port, static_cast<double>(runs), true);
  runs_ += runs;
  circuits_in_file_ |= 1U << pattern.circuit;
}

void RandomizedRecords::add(std::span<const std::int64_t> rows) {
  PatternStream::add(rows);
  const std::size_t width = layout().width();
  for (std::size_t at = width - 1; at < rows.size() && sketch().ordered; at += width) {
    // 12, 13, 23 and 123, without a branch that would be mispredicted.
    const int circuit = static_cast<int>(rows[at] > 12) + static_cast<int>(rows[at] > 13) +
                        static_cast<int>(rows[at] > 23);
    if (previous_circuit_ >= 0) ++successions_[previous_circuit_][circuit];
    previous_circuit_ = circuit;
  }
}

std::int64_t RandomizedRecords::pause() {
  constexpr std::int64_t checkpoint_spacing = 24;
  if (runs_ > (checkpoints_.empty() ? 0 : checkpoints_.back().runs))
    checkpoints_.push_back({runs_, tally_.log_capital()});
  return 1 + runs_ / checkpoint_spacing;
}

void RandomizedRecords::end() {
  PatternStream::end();
  pause();
  ++files_;
  any_histogram_ |= !sketch().ordered;
  single_circuit_files_ += std::has_single_bit(std::exchange(circuits_in_file_, 0)) ? 1 : 0;
}

/// A G-test of whether a run's circuit depends on the one before.
bool RandomizedRecords::follows_a_rule() const {
  ByCircuit<double> before{}, after{};
  double all = 0, deviance = 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    for (std::size_t j = 0; j < after.size(); ++j) {
      const auto count = static_cast<double>(successions_[i][j]);
      before[i] += count;
      after[j] += count;
      all += count;
    }
  }
  for (std::size_t i = 0; i < before.size(); ++i) {
    for (std::size_t j = 0; j < after.size(); ++j) {
      const auto count = static_cast<double>(successions_[i][j]);
      if (count > 0) deviance += 2 * count * std::log(count * all / (before[i] * after[j]));
    }
  }
  constexpr double freedoms = 9;
  return deviance > 0 && boost::math::gamma_q(freedoms / 2, deviance / 2) < design_alarm_level;
}

CircuitOrder RandomizedRecords::order() const {
  if (follows_a_rule() || (files_ > 1 && single_circuit_files_ == files_))
    return CircuitOrder::scheduled;
  return any_histogram_ ? CircuitOrder::unknown : CircuitOrder::random;
}

std::vector<RandomizedRecords::Checkpoint> RandomizedRecords::checkpoints() const {
  return order() == CircuitOrder::random ? checkpoints_ : std::vector<Checkpoint>();
}

}  // namespace ptm
