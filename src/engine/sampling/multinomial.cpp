#include "engine/sampling/multinomial.hpp"

#include <cassert>
#include <cmath>

#include "base/runtime/parallel.hpp"
#include "engine/sampling/drawing.hpp"

namespace ptm {
namespace {

/// Boost's rejection method starts at a mean of 11.
constexpr double inversion_mean = 12;

/// Boost would convert whole 64-bit words itself, with a branch that is mispredicted half the time.
struct UniformSource {
  using result_type = double;

  static constexpr double min() { return 0; }
  static constexpr double max() { return 1; }
  double operator()() { return engine.uniform(); }

  PhiloxEngine& engine;
};

std::vector<double> later_weights(std::span<const double> weights) {
  std::vector<double> later(weights.size());
  for (std::size_t i = weights.size() - 1; i > 0; --i) later[i - 1] = later[i] + weights[i];
  return later;
}

class MultinomialDrawing final : public Drawing {
 public:
  explicit MultinomialDrawing(const RowModel& row) : row_(row), drifts_(row.experiment.drifts()) {}

  Stage stage_of(std::uint64_t /*repetition*/) override { return {.on_host = true}; }

  Steps steps_for(const Slice& slice) override {
    kernels::HostTallies tallies{std::vector<std::uint64_t>(row_.model.tallies() * slice.count)};
    if (drifts_) {
      parallel_for(slice.count, [&](std::size_t r) {
        draw_from(drifted_laws(row_, slice.first + r), slice, r, r + 1, tallies);
      });
    } else {
      draw_from(row_.model.laws, slice, 0, slice.count, tallies);
    }
    Steps steps;
    steps.emplace_back(std::move(tallies));
    return steps;
  }

 private:
  void draw_from(const Laws& laws, const Slice& slice, std::uint64_t first, std::uint64_t end,
                 kernels::HostTallies& tallies) const {
    const std::size_t rows = row_.model.tallies();
    for (std::size_t i = 0, row = 0; i < laws.size(); row += laws[i++].size() - 1) {
      const MultinomialSampler sampler(row_.series_runs[i], laws[i]);
      const kernels::Stream stream = row_.key.stream(kernels::multinomial_stream + row_.series[i]);
      for (std::uint64_t r = first; r < end; ++r) {
        PhiloxEngine engine(stream, slice.first + r);
        sampler.draw_cumulative(engine, &tallies.numbers[r * rows + row], 1);
      }
    }
  }

  const RowModel& row_;
  bool drifts_;
};

}  // namespace

std::unique_ptr<Drawing> multinomial_drawing(const RowModel& row) {
  return std::make_unique<MultinomialDrawing>(row);
}

BinomialSampler::BinomialSampler(std::int64_t trials, double first, double second)
    : trials_(trials), mirrored_(first > second) {
  assert(trials >= 0 && first >= 0 && second >= 0);
  const double rare = std::min(first, second);
  const double probability = rare > 0 ? rare / (first + second) : 0;
  if (probability * static_cast<double>(trials) < inversion_mean) {
    odds_ = probability / (1 - probability);
    none_ = std::exp(static_cast<double>(trials) * std::log1p(-probability));
  } else {
    rejection_ = boost::random::binomial_distribution<std::int64_t>(trials, probability);
  }
}

std::int64_t BinomialSampler::operator()(PhiloxEngine& engine) const {
  std::int64_t count = 0;
  if (none_ < 0) {
    UniformSource source{engine};
    count = rejection_(source);
  } else {
    double left = engine.uniform();
    for (double term = none_; (left -= term) > 0 && count < trials_ && term > 1e-20; ++count) {
      term *= odds_ * static_cast<double>(trials_ - count) / static_cast<double>(count + 1);
    }
  }
  return mirrored_ ? trials_ - count : count;
}

MultinomialSampler::MultinomialSampler(std::int64_t trials, std::span<const double> weights)
    : trials_(trials),
      weights_(weights),
      later_(later_weights(weights)),
      first_(trials, weights[0], later_[0]) {}

void MultinomialSampler::draw_cumulative(PhiloxEngine& engine, std::uint64_t* out,
                                         std::size_t stride) const {
  std::int64_t drawn = 0;
  for (std::size_t i = 0; i + 1 < weights_.size(); ++i) {
    drawn +=
        i == 0 ? first_(engine) : BinomialSampler(trials_ - drawn, weights_[i], later_[i])(engine);
    out[i * stride] = drawn;
  }
}

}  // namespace ptm
