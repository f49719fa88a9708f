#include "app/records/pattern_stream.hpp"

#include <fmt/format.h>

#include <utility>

namespace ptm {
namespace {

constexpr int slot_bits = 13, circuit_bits = 7;
constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
constexpr std::uint64_t window_changes = 64;

std::uint64_t mixed(std::uint64_t key) {
  key = (key + 1) * golden_ratio;
  return (key ^ key >> 32) * golden_ratio;
}

}  // namespace

void PatternStream::begin(const RecordLayout& layout) {
  layout_ = layout;
  sketch_ = {layout.name, layout.order, !layout.count_field};
  count_bits_ = std::min(17, (64 - circuit_bits) / static_cast<int>(layout.detectors.size()));
  slots_.resize(1 << slot_bits);
  decoded_.resize(layout.detectors.size());
  last_hash_ = repeats_ = 0;
  highest_window_ = ~std::uint64_t{0};
  if (sketch_.ordered) until_pause_ = pause();
}

void PatternStream::pass_on(std::span<const std::int64_t> counts, int circuit, std::int64_t runs) {
  if ((sketch_.runs += runs) > max_recorded_runs) {
    throw InputError(fmt::format(
        "{}: the counts add up to more than the limit of {:.0e} runs; check the count column",
        layout_.name, static_cast<double>(max_recorded_runs)));
  }
  // It is the same whatever the columns' order, their modes and the optional ones.
  std::uint64_t pattern = circuit;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const DetectorColumn& detector = layout_.detectors[i];
    if (!layout_.is_optional(i)) pattern += counts[i] * mixed(2 * detector.port + detector.side);
  }
  sketch_.buckets[mixed(pattern) >> 56] += runs;
  sketch_.sum += mixed(pattern) * runs;
  take(counts, circuit, runs);
}

void PatternStream::empty(Slot& slot) {
  if (slot.runs == 0) return;
  std::uint64_t key = slot.key;
  for (std::size_t i = decoded_.size(); i-- > 0; key >>= count_bits_)
    decoded_[i] = static_cast<std::int64_t>(key % (1U << count_bits_));
  pass_on(decoded_, static_cast<int>(key), std::exchange(slot.runs, 0));
}

void PatternStream::flush() {
  for (Slot& slot : slots_) empty(slot);
}

void PatternStream::keep_window(std::uint64_t window) {
  std::set<std::uint64_t>& lowest = sketch_.lowest_windows;
  lowest.insert(window);
  if (lowest.size() <= FileSketch::kept_windows) return;
  highest_window_ = *lowest.rbegin();
  lowest.erase(highest_window_);
}

template <bool histogram>
void PatternStream::gather(std::span<const std::int64_t> rows) {
  const std::size_t width = layout_.width(), detectors = layout_.detectors.size();
  const bool has_circuit = layout_.circuit_field.has_value();
  const int bits = count_bits_;
  std::uint64_t window = sketch_.window, changes = sketch_.changes, last = last_hash_,
                repeats = repeats_;
  for (const std::int64_t* row = rows.data(); row != rows.data() + rows.size(); row += width) {
    const int circuit = has_circuit ? static_cast<int>(row[width - 1]) : 0;
    if constexpr (histogram) {
      if (row[detectors] > 0) pass_on({row, detectors}, circuit, row[detectors]);
      continue;
    }
    std::uint64_t key = circuit, all = 0;
    for (std::size_t i = 0; i < detectors; ++i) {
      key = (key << bits) + static_cast<std::uint64_t>(row[i]);
      all |= static_cast<std::uint64_t>(row[i]);
    }
    std::uint64_t hash = (key + 1) * golden_ratio;
    if (all >> bits == 0) {
      Slot& slot = slots_[hash >> (64 - slot_bits)];
      if (slot.key != key) empty(slot);
      slot = {key, slot.runs + 1};
    } else {
      pass_on({row, detectors}, circuit, 1);
      for (std::size_t i = 0; i < detectors; ++i) hash = mixed(hash + row[i]);
    }
    // Only changes enter, since stretches of empty runs are alike in any two files. A branch here
    // would be mispredicted half the time.
    const std::uint64_t changed = hash != std::exchange(last, hash) ? 1 : 0;
    window += (0 - changed) & (window + ((hash ^ hash >> 32) + repeats) * golden_ratio);
    repeats = (repeats + 1) & (changed - 1);
    changes += changed;
    if (window < highest_window_ && changes > window_changes && changed != 0) keep_window(window);
  }
  std::tie(sketch_.window, sketch_.changes, last_hash_, repeats_) =
      std::tuple(window, changes, last, repeats);
}

void PatternStream::add(std::span<const std::int64_t> rows) {
  if (!sketch_.ordered) return gather<true>(rows);
  const std::size_t width = layout_.width();
  while (!rows.empty()) {
    const std::size_t count = std::min<std::size_t>(rows.size() / width, until_pause_);
    gather<false>(rows.first(count * width));
    rows = rows.subspan(count * width);
    if ((until_pause_ -= static_cast<std::int64_t>(count)) > 0) continue;
    flush();
    until_pause_ = pause();
  }
}

void PatternStream::end() {
  flush();
  slots_ = {};
  slots_.shrink_to_fit();
  if (sketch_.runs == 0)
    throw NoRecords(fmt::format("{}: there are no runs; check the file", layout_.name));
}

}  // namespace ptm
