#include "physics/optics/generating/readout_rule.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/runtime/activity.hpp"
#include "physics/optics/detector_response.hpp"
#include "physics/optics/detectors.hpp"
#include "physics/optics/patterns.hpp"

namespace ptm {
namespace {

/// The rounding error of one value of the generating function, before its conditioning.
constexpr double value_rounding = 16 * epsilon;
/// The shares of the tolerance that a mean's rounding and aliasing may take.
constexpr double rounding_share = 0.25, aliasing_share = 0.02;
/// A rare draw of the noise has a far wider tolerance. A rule that used it up would be refused as
/// inaccurate.
constexpr double widest_rule_tolerance = 1e-6;
/// A table must tell rare patterns from errors, so it is held to the precision of a double.
constexpr double table_aliasing = 1e-17, table_amplification = 16;
/// Up to this total, a table of all photon numbers is as cheap as one that stops at saturation.
constexpr int dim_total = 16;
/// Below this, threads cost more than they save.
constexpr double threaded_side_work = 1e6;

int cut_of(const PhotonTail& tail, double allowed) {
  // A tail that ends in 0 was cut before.
  if (tail.back() == 0) return static_cast<int>(tail.size()) - 2;
  const auto beyond = std::ranges::find_if(tail, [&](double bound) { return bound <= allowed; });
  return beyond == tail.end() ? endless_cut : static_cast<int>(beyond - tail.begin()) - 1;
}

Vector scrambled_sum(const Matrix& outcomes, std::uint64_t key) {
  if (outcomes.rows() == 1) return outcomes.transpose();
  const Matrix weights = Matrix::NullaryExpr(
      1, outcomes.rows(), [&](Eigen::Index i) { return scrambled_weight(key + i); });
  return multiply(weights, outcomes).transpose();
}

}  // namespace

double SideRule::points() const {
  double count = 1;
  for (const DetectorRule& detector : detectors)
    count *= static_cast<double>(detector.points.size());
  return count;
}

double SideRule::outcomes() const {
  return table ? pattern_count(static_cast<int>(detectors.size()), cut) : 1;
}

double SideRule::combining_work() const {
  double work = 0;
  for (const DetectorRule& detector : detectors)
    work += points() * static_cast<double>(detector.weights.rows());
  return table ? work / 2 : points();
}

Vector SideRule::weights() const {
  Vector product = Vector::Ones(1);
  for (const DetectorRule& detector : detectors) {
    const Vector earlier = std::exchange(product, Vector(product.size() * detector.points.size()));
    for (Eigen::Index p = 0; p < detector.points.size(); ++p)
      product.segment(p * earlier.size(), earlier.size()) = detector.weights(0, p) * earlier;
  }
  return product;
}

std::vector<Eigen::Index> SideRule::conjugates() const {
  std::vector<Eigen::Index> found{0};
  for (const DetectorRule& detector : detectors) {
    const std::vector<Eigen::Index> earlier = std::exchange(found, {});
    for (const Complex z : detector.points) {
      Eigen::Index own = 0;
      if ((detector.points.array() - std::conj(z)).abs2().minCoeff(&own) > 0) return {};
      for (const Eigen::Index index : earlier) found.push_back(own * std::ssize(earlier) + index);
    }
  }
  return found;
}

std::vector<Eigen::Index> SideRule::product_rows() const {
  if (!table) return {0};
  const Patterns patterns(static_cast<int>(detectors.size()), cut);
  std::vector<Eigen::Index> rows(patterns.size());
  for (int index = 0; index < patterns.size(); ++index) {
    for (std::size_t detector = detectors.size(); detector-- > 0 && rows[index] >= 0;) {
      const Eigen::Index size = detectors[detector].weights.rows(),
                         count = patterns.counts(index)[detector];
      rows[index] = count < size ? rows[index] * size + count : -1;
    }
  }
  return rows;
}

Matrix SideRule::combine(Matrix values) const {
  if (!table) return multiply(weights().transpose(), values);
  const Eigen::Index columns = values.cols();
  // Each step turns the fastest index from points into outcomes, and makes it the slowest.
  for (const DetectorRule& detector : detectors) {
    values.resize(detector.points.size(), values.size() / detector.points.size());
    values = multiply(detector.weights, values).transpose();
  }
  values.resize(columns, values.size() / columns);
  const std::vector<Eigen::Index> rows = product_rows();
  Matrix outcomes = Matrix::Zero(std::ssize(rows), columns);
  for (Eigen::Index row = 0; row < outcomes.rows(); ++row) {
    if (rows[row] >= 0) outcomes.row(row) = values.col(rows[row]).transpose();
  }
  return outcomes;
}

SideOptics::SideOptics(const Readout& readout, int side, const Draws& draws) {
  const Station& station = readout.stations[side];
  const Matrix transfer = station.transfer(draws);
  for (int port = station.first_port(); port < station.order; ++port) {
    parts_.emplace_back(
        Matrix::NullaryExpr(station.order, station.order, [&](Eigen::Index i, Eigen::Index j) {
          return std::conj(transfer(port, i)) * transfer(port, j) * readout.overlaps(i, j);
        }));
  }
}

void SideOptics::complement_at(const SideRule& rule, Eigen::Index point, Matrix& complement) const {
  complement.setZero(parts_.front().rows(), parts_.front().cols());
  for (std::size_t detector = 0; detector < parts_.size(); ++detector) {
    const Vector& points = rule.detectors[detector].points;
    complement += (1.0 - points(point % points.size())) * parts_[detector];
    point /= points.size();
  }
}

ReadoutRule::ReadoutRule(Readout readout, const std::array<PhotonTail, 2>& tails,
                         double conditioning)
    : readout_(std::move(readout)) {
  const double tolerance = readout_.tolerance;
  const int detectors = 2 * readout_.ports();
  const double rounding = std::min(readout_.relaxation * tolerance, widest_rule_tolerance);
  const double budget = readout_.steps ? rounding_share * rounding / (value_rounding * conditioning)
                                       : readout_.relaxation * table_amplification;
  const RuleLimits limits{
      readout_.steps
          ? std::max(table_aliasing,
                     aliasing_share * std::min(tolerance, widest_rule_tolerance) / detectors)
          : table_aliasing,
      std::pow(std::max(1.0, budget), 1.0 / detectors), detectors};
  for (int side = 0; side < 2; ++side) {
    photon_cuts_[side] = cut_of(tails[side], tolerance / 4);
    for (int port = 0; readout_.steps && port < readout_.ports(); ++port) {
      sides_[side].detectors.push_back(phase_rule(readout_.stations[side].detectors[port],
                                                  readout_.phase_of(side, port), tails[side],
                                                  limits));
    }
  }
  if (!readout_.steps) plan_table(tails, limits);
  double amplification = conditioning;
  for (const SideRule& side : sides_) {
    for (const DetectorRule& detector : side.detectors) {
      amplification *= detector.amplification;
      inaccuracy_ += detector.aliasing;
    }
  }
  inaccuracy_ += value_rounding * amplification;
}

void ReadoutRule::plan_table(const std::array<PhotonTail, 2>& tails, RuleLimits limits) {
  const bool bright = std::max(photon_cuts_[0], photon_cuts_[1]) > dim_total;
  const auto cap_of = [&](int side, const DetectorModel& detector) {
    const int none = photon_cuts_[side] + 1;
    return bright && !detector.efficiency.noisy()
               ? std::min(none, settling_arrivals(detector).value_or(none))
               : none;
  };
  for (int side = 0; side < 2; ++side) {
    double capped_total = 0;
    for (const DetectorModel& detector : readout_.stations[side].detectors)
      capped_total += cap_of(side, detector);
    sides_[side] = {{}, static_cast<int>(std::min<double>(photon_cuts_[side], capped_total)), true};
  }
  if (!table_cost(readout_.ports(), {sides_[0].cut, sides_[1].cut}).fits()) return;
  for (int side = 0; side < 2; ++side) {
    for (DetectorModel& detector : readout_.stations[side].detectors) {
      const int cap = cap_of(side, detector);
      const bool capped = cap <= photon_cuts_[side];
      // The cap is on what the efficiency leaves.
      const double efficiency = capped ? std::exchange(detector.efficiency.value, 1) : 1;
      sides_[side].detectors.push_back(
          photon_rule(efficiency, std::min(cap, photon_cuts_[side]), capped, tails[side], limits));
    }
  }
}

Route ReadoutRule::cost() const {
  Route route =
      readout_.steps ? Route{0, 0} : table_cost(readout_.ports(), {sides_[0].cut, sides_[1].cut});
  route.bytes *= 2;  // the outcomes are complex at first
  route.cuts = photon_cuts_;
  route.inaccuracy = inaccuracy_;
  return route;
}

Counts ReadoutRule::finish(const Matrix& outcomes, double error) const {
  if (readout_.steps) return {.mean = outcomes(0, 0), .error = error + inaccuracy_};
  // The imaginary parts show the size of the rounding, below which no pattern is listed.
  const double noise = std::max({table_aliasing * 10, 4 * outcomes.imag().cwiseAbs().maxCoeff(),
                                 -2 * outcomes.real().minCoeff()});
  RealMatrix table = (outcomes.real().array() > noise).select(outcomes.real(), 0);
  return recorded({{sides_[0].cut, sides_[1].cut}, std::move(table), 0, error + inaccuracy_},
                  readout_);
}

Counts ReadoutRule::join(const std::function<Matrix(int, const Draws&)>& respond,
                         const std::array<std::vector<Parameter>, 2>& noise,
                         double work_per_response) const {
  const auto for_both_sides = [&](const std::function<void(std::size_t)>& body) {
    if (work_per_response > threaded_side_work) return parallel_for(2, body);
    for (const int side : {0, 1}) body(side);
  };
  std::array<Matrix, 2> responses;
  for_both_sides([&](std::size_t side) { responses[side] = respond(static_cast<int>(side), {}); });
  std::array<double, 2> errors{};
  const auto noisy = [&](std::size_t side) {
    return std::ranges::any_of(noise[side], &Parameter::noisy);
  };
  if (noisy(0) || noisy(1)) {
    // Each side's probe is the answer beside the other side's response without noise.
    const std::array partners{scrambled_sum(responses[1], 1ULL << 32),
                              scrambled_sum(responses[0], 1ULL << 32)};
    for_both_sides([&](std::size_t side) {
      if (!noisy(side)) return;
      const Probe probe = [&](const Draws& draws) {
        const Complex value = scrambled_sum(respond(static_cast<int>(side), draws), 0)
                                  .cwiseProduct(partners[side])
                                  .sum();
        return std::vector{value.real(), value.imag()};
      };
      const NoiseGrid grid =
          noise_grid(noise[side], probe, readout_.tolerance, affordable_nodes(work_per_response));
      errors[side] = grid.error;
      responses[side].setZero();
      Phase phase(static_cast<double>(grid.size()), "draws");
      for (std::size_t node = 0; node < grid.size(); ++node) {
        responses[side] += grid.weights[node] * respond(static_cast<int>(side), grid.at(node));
        phase.advance(1);
      }
    });
  }
  return finish(multiply(responses[0], responses[1].transpose()), errors[0] + errors[1]);
}

}  // namespace ptm
