#include "records/randomized_records.hpp"

#include <fmt/core.h>

#include <bit>
#include <boost/math/special_functions/gamma.hpp>

#include "ptm/error.hpp"
#include "records/record_tally.hpp"

namespace ptm {
namespace {

constexpr int slot_bits = 14;
/// A key holds the circuit and six counts of this many bits.
constexpr int count_bits = 10;
constexpr std::int64_t checkpoint_spacing = 24;

}  // namespace

RandomizedRecords::RandomizedRecords(RunTally& tally) : tally_(tally), slots_(1 << slot_bits) {}

void RandomizedRecords::begin(const RecordLayout& layout) {
  layout_ = layout;
  places_.clear();
  for (const DetectorColumn& detector : layout.detectors)
    places_.push_back(3 * detector.side + detector.port - 1);
  any_histogram_ |= layout.count_field.has_value();
  earlier_runs_ = runs_;
  circuits_in_file_ = 0;
}

void RandomizedRecords::pass_on(const RunPattern& pattern, std::int64_t runs) {
  try {
    tally_.add(pattern, runs);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", layout_.name, error.what()));
  }
  for (std::size_t at = 0; at < frequencies_.size(); ++at) {
    const auto count = static_cast<std::size_t>(pattern.counts[at]);
    frequencies_[at].resize(std::max(frequencies_[at].size(), count + 1));
    frequencies_[at][count] += runs;
  }
}

void RandomizedRecords::empty(Slot& slot) {
  if (slot.runs == 0) return;
  RunPattern pattern;
  std::uint64_t key = slot.key;
  for (int at = 6; at-- > 0; key >>= count_bits)
    pattern.counts[at] = static_cast<int>(key % (1U << count_bits));
  pattern.circuit = static_cast<int>(key);
  pass_on(pattern, std::exchange(slot.runs, 0));
}

void RandomizedRecords::add(std::span<const std::int64_t> rows) {
  const std::size_t width = layout_.width(), detectors = places_.size();
  const bool histogram = layout_.count_field.has_value();
  for (const std::int64_t* row = rows.data(); row != rows.data() + rows.size(); row += width) {
    const std::int64_t runs = histogram ? row[detectors] : 1;
    if (runs == 0) continue;
    count_runs(runs_, runs, layout_);
    RunPattern pattern{place_of_circuit(row[width - 1])};
    for (std::size_t i = 0; i < detectors; ++i)
      pattern.counts[places_[i]] += static_cast<int>(row[i]);
    std::uint64_t key = pattern.circuit, bits = 0;
    for (const std::uint64_t count : pattern.counts) {
      key = key << count_bits | count;
      bits |= count;
    }
    if (bits >> count_bits == 0) {
      Slot& slot = slots_[key * 0x9E3779B97F4A7C15 >> (64 - slot_bits)];
      if (slot.key != key) empty(slot);
      slot = {key, slot.runs + runs};
    } else {
      pass_on(pattern, runs);
    }
    circuits_in_file_ |= 1U << pattern.circuit;
    if (histogram) continue;
    if (previous_circuit_ >= 0) ++successions_[previous_circuit_][pattern.circuit];
    previous_circuit_ = pattern.circuit;
    if (runs_ >= next_checkpoint_) take_checkpoint();
  }
}

void RandomizedRecords::take_checkpoint() {
  for (Slot& slot : slots_) empty(slot);
  if (checkpoints_.empty() || checkpoints_.back().runs < runs_)
    checkpoints_.push_back({runs_, tally_.log_capital()});
  next_checkpoint_ = runs_ + 1 + runs_ / checkpoint_spacing;
}

void RandomizedRecords::end() {
  if (runs_ == earlier_runs_)
    throw InputError(fmt::format("{}: there are no runs; check the file", layout_.name));
  take_checkpoint();
  ++files_;
  single_circuit_files_ += std::has_single_bit(circuits_in_file_) ? 1 : 0;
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
