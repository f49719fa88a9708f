#include "engine/sampling/drift/process.hpp"

#include <bit>
#include <cmath>

#include "engine/sampling/drift/fit.hpp"

namespace ptm {
namespace {

/// The law of the process at one time, given its values so many correlation times before and after.
kernels::BridgeStep bridge_step(double before, double after) {
  // Smaller weights change nothing, and their products would be slow subnormal numbers.
  const auto weight = [](double value) { return value < 1e-15 ? 0 : static_cast<float>(value); };
  const auto fresh = [](double time) { return -std::expm1(-2 * time); };
  const double whole = fresh(before + after);
  return {weight(std::exp(-before) * (fresh(after) / whole)),
          weight(std::exp(-after) * (fresh(before) / whole)),
          weight(std::sqrt(fresh(before) * (fresh(after) / whole)))};
}

}  // namespace

NoiseProcess::NoiseProcess(const SlowNoise& noise, std::uint64_t length, const RandomKey& key)
    : plan_{key.stream(kernels::fitted_drift_stream), key.stream(kernels::segment_end_stream),
            key.stream(kernels::segment_step_stream)},
      draws_(static_cast<int>(noise.draws().size())) {
  const auto parts = [&](std::uint64_t size) { return (length + size - 1) / size; };
  plan_.segment_runs = static_cast<int>(parts(parts(kernels::max_segment_runs)));
  plan_.segments = parts(plan_.segment_runs);
  plan_.levels = static_cast<int>(std::bit_width(plan_.segments - 1));
  for (const SlowNoise::Draw& draw : noise.draws()) {
    if (draw.correlation == infinity) break;
    ++plan_.correlated_draws;
    const auto apart = [&](int level) {
      return std::ldexp(plan_.segment_runs, plan_.levels - level) / draw.correlation;
    };
    steps_.push_back(bridge_step(apart(0), infinity));
    for (int level = 1; level <= plan_.levels; ++level)
      steps_.push_back(bridge_step(apart(level), apart(level)));
    for (int left = plan_.segment_runs - 1; left >= -kernels::max_walked_steps; --left)
      steps_.push_back(bridge_step(1 / draw.correlation, std::max(left, 0) / draw.correlation));
  }
}

kernels::ProcessPlan NoiseProcess::plan() const {
  kernels::ProcessPlan plan = plan_;
  plan.steps = view_of(steps_);
  return plan;
}

std::span<const float> ProcessPath::normals(std::uint64_t time) {
  if (const std::uint64_t segment = time / plan_.segment_runs; segment != segment_) {
    segment_ = segment;
    normals_.resize((plan_.segment_runs + kernels::max_walked_steps) * draws_);
    const kernels::SegmentWords<kernels::Philox> words{plan_.step_stream, index_of(segment)};
    for (int draw = 0; draw < static_cast<int>(draws_); ++draw) {
      auto walk = kernels::start_walk<kernels::Philox>(plan_, draw, repetition_, segment);
      float path[4];
      for (int step = 0; step < plan_.segment_runs; step += std::ssize(path)) {
        walk.advance(plan_, draw, step, words, path);
        for (std::size_t i = 0; i < std::size(path); ++i)
          normals_[(step + i) * draws_ + draw] = path[i];
      }
    }
  }
  return std::span(normals_).subspan(time % plan_.segment_runs * draws_, draws_);
}

std::uint32_t ProcessPath::class_word(std::uint64_t time) const {
  const auto step = static_cast<int>(time % plan_.segment_runs);
  return kernels::Philox::block(plan_.step_stream, index_of(time / plan_.segment_runs), step / 4)
      .word(step % 4);
}

}  // namespace ptm
