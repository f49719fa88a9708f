#pragma once

#include <vector>

#include "engine/sampling/drift/slow_noise.hpp"
#include "engine/sampling/random.hpp"
#include "kernels/correlated_runs.hpp"

namespace ptm {

/// Owns the kernels' plan for the normal processes that slow noise follows during a repetition.
class NoiseProcess {
 public:
  /// A repetition lasts `length` runs, of all its circuits together.
  NoiseProcess(const SlowNoise& noise, std::uint64_t length, const RandomKey& key);

  [[nodiscard]] kernels::ProcessPlan plan() const;
  [[nodiscard]] int draws() const { return draws_; }

 private:
  kernels::ProcessPlan plan_;
  std::vector<kernels::BridgeStep> steps_;
  int draws_;
};

/// Replays on the host the noise that the kernels draw for one repetition, fastest at rising times.
class ProcessPath {
 public:
  ProcessPath(const NoiseProcess& process, std::uint64_t repetition)
      : plan_(process.plan()), draws_(process.draws()), repetition_(repetition) {}

  /// Returns the value of each draw's process at a time. The span lasts until the next call.
  std::span<const float> normals(std::uint64_t time);
  /// The word that chooses the class of the run at this time.
  [[nodiscard]] std::uint32_t class_word(std::uint64_t time) const;

 private:
  [[nodiscard]] std::uint64_t index_of(std::uint64_t segment) const {
    return repetition_ * plan_.segments + segment;
  }

  kernels::ProcessPlan plan_;
  std::size_t draws_;
  std::uint64_t repetition_, segment_ = ~std::uint64_t{0};
  std::vector<float> normals_;  ///< of that segment, step by step
};

}  // namespace ptm
