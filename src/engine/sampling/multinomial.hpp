#pragma once

#include <boost/random/binomial_distribution.hpp>

#include <cstdint>
#include <span>
#include <vector>

#include "engine/sampling/random.hpp"

namespace ptm {

/// Exact draws of how many of `trials` fall on the first of two weights, up to 1e15 trials.
class BinomialSampler {
 public:
  BinomialSampler(std::int64_t trials, double first, double second);

  std::int64_t operator()(PhiloxEngine& engine) const;

 private:
  std::int64_t trials_;
  bool mirrored_;  ///< the rarer outcome is the one that is drawn
  double odds_ = 0;
  /// For a small mean, the probability of 0; else negative, and Boost's rejection method is used.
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
