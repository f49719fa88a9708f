#pragma once

#include <vector>

#include "engine/sampling/drift/slow_noise.hpp"
#include "engine/sampling/random.hpp"
#include "kernels/correlated_runs.hpp"

namespace ptm {

/// The normals of slow noise in the course of a repetition: the kernels' plan, with its tables.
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

/// One repetition of a process, as the kernels draw it. Rising times are cheapest.
class ProcessPath {
 public:
  ProcessPath(const NoiseProcess& process, std::uint64_t repetition)
      : plan_(process.plan()), draws_(process.draws()), repetition_(repetition) {}

  /// One for each draw. They last until the next call.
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
