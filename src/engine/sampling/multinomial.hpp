#pragma once

#include <boost/random/binomial_distribution.hpp>

#include <cstdint>
#include <span>
#include <vector>

#include "engine/sampling/random.hpp"

namespace ptm {

/// Draws exactly from the binomial law with p = first / (first + second), for up to 1e15 trials.
class BinomialSampler {
 public:
  BinomialSampler(std::int64_t trials, double first, double second);

  std::int64_t operator()(PhiloxEngine& engine) const;

 private:
  std::int64_t trials_;
  bool mirrored_;  ///< the rarer outcome is the one that is drawn
  double odds_ = 0;
  /// The probability of a count of 0, where a small mean is drawn by inversion; else negative.
  /// Boost's own inversion rounds 1 - p, which is wrong by percents at p = 1e-15.
  double none_ = -1;
  boost::random::binomial_distribution<std::int64_t> rejection_;
};

/// Exact multinomial draws as a chain of binomial ones.
class MultinomialSampler {
 public:
  MultinomialSampler(std::int64_t trials, std::span<const double> weights);

  /// Writes, for each category but the last, the trials in it and all before it.
  void draw_cumulative(PhiloxEngine& engine, std::uint64_t* out, std::size_t stride) const;

 private:
  std::int64_t trials_;
  std::span<const double> weights_;
  std::vector<double> later_;  ///< the weight of all categories after each
  BinomialSampler first_;
};

}  // namespace ptm
