#include "protocols/randomized/reading_odds.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "physics/optics/detector_response.hpp"
#include "protocols/randomized/optics_bound.hpp"

namespace ptm {
namespace {

/// Readings that are rarer than this are left out, and counted in `ReadingOdds::neglected`.
constexpr double faded_probability = 1e-18;
constexpr double response_rounding = 1e-14;
/// The probability of a normal number beyond `farthest_deviations`, on either side.
constexpr double beyond_farthest = 2.5e-16;

/// Bounds on the probability Q(reading | photons), for any dark counts within their error. More
/// dark counts are the fewer ones with a Poisson number added, which is 0 with the probability
/// e^-gap.
class ResponseBounds {
 public:
  ResponseBounds(const DetectorModel& detector, double transmission, int most, double dark_error)
      : open_ended_(detector.response != nullptr),
        margin_(std::exp(2 * dark_error * detector.dark_counts.at(farthest_deviations))) {
    const auto with_dark_counts = [&](double factor) {
      DetectorModel own = detector;
      own.dark_counts.value *= factor;
      own.dark_counts.sigma *= factor;
      return response_of(own, transmission, most);
    };
    low_ = with_dark_counts(1 - dark_error);
    high_ = dark_error > 0 ? with_dark_counts(1 + dark_error) : low_;
  }

  [[nodiscard]] double least(int photons, int reading) const {
    return entry(low_[photons], reading) / margin_;
  }

  /// Dark counts can take the arrivals past a response's columns, and then any reading may come.
  [[nodiscard]] double largest(int photons, int reading) const {
    const std::vector<double>& row = high_[photons];
    const double unknown = open_ended_ ? 1 - std::reduce(row.begin(), row.end()) : 0;
    return (entry(row, reading) + (unknown > response_rounding ? unknown : 0)) * margin_;
  }

  /// A bound on Q(reading | photons) / Q(other | photons), or 0 if the first is at most `faded`.
  [[nodiscard]] double odds(int photons, int reading, int other, double faded) const {
    const double own = largest(photons, reading), rival = least(photons, other);
    return own <= faded ? 0 : rival > 0 ? own / rival : infinity;
  }

  /// Those odds against the next higher reading, for all light that is brighter than the table. At
  /// a fixed efficiency they only fall with the photons, so the brightest entry that is not 0
  /// bounds them.
  [[nodiscard]] double odds_beyond(int reading) const {
    for (int photons = static_cast<int>(high_.size()) - 1; photons > reading; --photons) {
      if (const double bound = odds(photons, reading, reading + 1, 0); bound > 0) return bound;
    }
    return 0;
  }

 private:
  static double entry(const std::vector<double>& row, int reading) {
    return reading < std::ssize(row) ? row[reading] : 0;
  }

  bool open_ended_;
  double margin_;
  Response low_, high_;
};

}  // namespace

ReadingOdds::ReadingOdds(const DetectorModel& stated, double level, int max_photons,
                         double dark_error) {
  // Noise on an efficiency acts behind the highest value that it reaches.
  const bool noisy = stated.efficiency.noisy();
  const double transmission = noisy ? (1 - epsilon) * level / top_efficiency(stated) : 1;
  DetectorModel detector = stated;
  if (!noisy) detector.efficiency.value = level;
  const bool bounded = max_photons > 0 && max_photons <= brightest_arrival;
  const int most = bounded ? max_photons : brightest_arrival;
  const ResponseBounds response(detector, transmission, most, dark_error);
  // The odds of a low reading are highest at the lowest efficiency that the noise reaches.
  detector.efficiency = {detector.efficiency.at(-farthest_deviations)};
  const ResponseBounds dimmest =
      noisy ? ResponseBounds(detector, transmission, most, dark_error) : response;
  for (int n = 0; n <= std::min(most, most_weighted_photons + 1); ++n) {
    Count& count = counts.emplace_back(Count{n});
    while (count.full_reading > 0 && response.least(n, count.full_reading) == 0)
      --count.full_reading;
    count.full_probability = response.least(n, count.full_reading);
    count.right_probability = count.full_reading == n ? response.largest(n, n) : 0;
    if (!bounded) {
      // Where even the brightest light of the table often gives a reading, it is not trusted at
      // all.
      count.from_more =
          response.largest(most, n) > faded_probability ? infinity : dimmest.odds_beyond(n);
    }
    for (int more = n + 1; more <= most; ++more)
      count.from_more = std::max(count.from_more, response.odds(more, n, n + 1, faded_probability));
    for (int fewer = 0; fewer < n; ++fewer)
      count.from_fewer =
          std::max(count.from_fewer, response.odds(fewer, n, n - 1, faded_probability));
  }
  neglected = static_cast<double>(counts.size() + 1) * faded_probability +
              (stated.response ? response_rounding : 0) +
              (noisy || stated.dark_counts.noisy() ? 2 * beyond_farthest : 0);
}

}  // namespace ptm
