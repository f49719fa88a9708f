// On each side <beta|Gamma(1 - L)|alpha> = <beta|alpha> exp(-beta^+ L alpha).

#include <cmath>

#include "base/runtime/activity.hpp"
#include "physics/optics/generating/readout_rule.hpp"
#include "physics/optics/generating/routes.hpp"
#include "physics/sources/mean_state.hpp"
#include "physics/sources/mode_maps.hpp"

namespace ptm {
namespace {

/// The cost of a complex exponential, in complex multiplications.
constexpr double exponential_work = 30;

/// One side of a choice of a dyad for each copy, behind the channels. Alice's has the weight.
struct DyadProduct {
  double weight = 1, log_overlap = 0;
  Vector ket, conjugate_bra;

  [[nodiscard]] Complex element_of(const Matrix& matrix) const {
    Complex sum = 0;
    for (Eigen::Index j = 0; j < ket.size(); ++j) {
      Complex column = 0;
      for (Eigen::Index i = 0; i < ket.size(); ++i) column += times(conjugate_bra(i), matrix(i, j));
      sum += times(column, ket(j));
    }
    return sum;
  }
};

class CoherentCounts {
 public:
  CoherentCounts(const DistinctCopies& distinct, const Readout& readout) : which_(distinct.which) {
    std::vector<double> errors;
    for (const Copy* copy : distinct.copies) {
      errors.push_back(0);
      if (!dyads_.emplace_back(copy->family->dyads()).empty()) continue;
      const Ensemble<CoherentPair> ensemble = coherent_ensemble({copy->family}, readout.tolerance);
      errors.back() = ensemble.error;
      for (const auto& [weight, pair] : ensemble.members) pair.add_dyads(weight, dyads_.back());
    }
    const std::vector<double>& arguments = chernoff_arguments();
    std::array logarithms{std::vector<double>(arguments.size()),
                          std::vector<double>(arguments.size())};
    double weights = 1, photons = 0;
    for (int index = 0; index < readout.order(); ++index) {
      const int own = which_[index];
      products_ *= static_cast<double>(dyads_[own].size());
      error_ += 2 * errors[own];
      // The state is at most this times a mixture of its coherent states.
      double sum = 0;
      for (const Dyad& dyad : dyads_[own]) sum += std::abs(dyad.weight);
      weights *= sum;
      for (int side = 0; side < 2; ++side) {
        Brightness light;
        for (const Dyad& dyad : dyads_[own])
          light.coherent = std::max(light.coherent, std::norm(dyad.ket[side]));
        light = light.behind(brightest_mode_map(*distinct.copies[own], side));
        photons += light.coherent;
        thermal_[side] |= light.thermal > 0;
        for (std::size_t i = 0; i < arguments.size(); ++i)
          logarithms[side][i] += std::log(sum) + light.log_generating(arguments[i]);
      }
    }
    for (int side = 0; side < 2; ++side) {
      noise_[side] = maps_.emplace_back(distinct.in_order(), side, std::array{side}).noise();
      for (const Parameter& parameter : readout.stations[side].circuit_parameters())
        noise_[side].push_back(parameter);
    }
    // An exponent has the rounding of its largest term.
    rule_ = std::make_unique<const ReadoutRule>(
        readout, std::array{chernoff_tail(logarithms[0]), chernoff_tail(logarithms[1])},
        weights * (1 + photons / 8));
  }

  [[nodiscard]] Route cost() const {
    Route route = rule_->cost();
    if (!route.affordable()) return route;
    route.work += products_ * rule_->side(0).outcomes() * rule_->side(1).outcomes() / 2;
    for (int side = 0; side < 2; ++side) {
      const SideRule& rule = rule_->side(side);
      route.work += response_work(side) * expected_nodes(noise_[side]);
      route.bytes +=
          3 * products_ * (thermal_[side] ? rule.points() + 5 : rule.outcomes()) * sizeof(Complex);
    }
    return route;
  }

  [[nodiscard]] Counts counts() const {
    Counts result = rule_->join([&](int side, const Draws& draws) { return response(side, draws); },
                                noise_, std::max(response_work(0), response_work(1)));
    result.error += error_;
    return result;
  }

 private:
  [[nodiscard]] double response_work(int side) const {
    const SideRule& rule = rule_->side(side);
    const double form = std::pow(which_.size(), 2);
    if (thermal_[side])
      return rule.points() * (1000 + products_ * (form + exponential_work)) +
             products_ * rule.combining_work();
    double work = rule.outcomes() * static_cast<double>(rule.detectors.size());
    for (const DetectorRule& detector : rule.detectors)
      work += form + exponential_work * static_cast<double>(detector.points.size() + 1) +
              static_cast<double>(detector.weights.size());
    return products_ * work;
  }

  template <class Visit>
  void for_each_product(int side, const std::vector<ModeMap>& maps, Visit visit) const {
    DyadProduct product{1, 0, Vector(std::ssize(which_)), Vector(std::ssize(which_))};
    for (Eigen::Index column = 0; column < std::llround(products_); ++column) {
      if (column % 1024 == 0) interruption_point();
      product.weight = 1;
      product.log_overlap = 0;
      for (Eigen::Index index = 0, rest = column; index < std::ssize(which_); ++index) {
        const std::vector<Dyad>& own = dyads_[which_[index]];
        const Dyad& dyad = own[rest % std::ssize(own)];
        rest /= std::ssize(own);
        product.weight *= side == 0 ? dyad.weight : 1;
        product.log_overlap += dyad.log_overlap[side];
        product.ket(index) = maps[index].gain * dyad.ket[side];
        product.conjugate_bra(index) = std::conj(maps[index].gain * dyad.bra[side]);
      }
      visit(column, product);
    }
  }

  [[nodiscard]] Matrix response(int side, const Draws& draws) const {
    const std::vector<ModeMap> maps = maps_[side].at(draws);
    const SideOptics optics(rule_->readout(), side, draws);
    return thermal_[side] ? thermal_response(side, maps, optics)
                          : factorised_response(side, maps, optics);
  }

  /// Without thermal photons, each detector has a factor of its own.
  [[nodiscard]] Matrix factorised_response(int side, const std::vector<ModeMap>& maps,
                                           const SideOptics& optics) const {
    const SideRule& rule = rule_->side(side);
    const std::vector<Eigen::Index> rows = rule.product_rows();
    Matrix response(std::ssize(rows), std::llround(products_));
    std::vector<Vector> factors(rule.detectors.size());
    for_each_product(side, maps, [&](Eigen::Index column, const DyadProduct& product) {
      Complex exponent = product.log_overlap;
      for (std::size_t k = 0; k < factors.size(); ++k) {
        const DetectorRule& detector = rule.detectors[k];
        const Complex intensity = product.element_of(optics.part(k));
        // The largest real part is taken out, or bright dyads would overflow.
        double largest = -infinity;
        for (const Complex z : detector.points)
          largest = std::max(largest, times(z - 1.0, intensity).real());
        exponent += largest;
        factors[k].setZero(detector.weights.rows());
        for (Eigen::Index p = 0; p < detector.points.size(); ++p)
          factors[k] += std::exp(times(detector.points(p) - 1.0, intensity) - largest) *
                        detector.weights.col(p);
      }
      const Complex scale = product.weight * std::exp(exponent);
      for (Eigen::Index row = 0; row < response.rows(); ++row) {
        Complex value = rows[row] < 0 ? 0 : scale;
        Eigen::Index rest = std::max<Eigen::Index>(0, rows[row]);
        for (const Vector& factor : factors) {
          value = times(value, factor(rest % factor.size()));
          rest /= factor.size();
        }
        response(row, column) = value;
      }
    });
    return response;
  }

  /// Thermal photons n turn L into L (1 + n L)^-1, and divide by the determinant.
  [[nodiscard]] Matrix thermal_response(int side, const std::vector<ModeMap>& maps,
                                        const SideOptics& optics) const {
    const SideRule& rule = rule_->side(side);
    Matrix values(std::llround(rule.points()), std::llround(products_)), complement;
    std::vector<DyadProduct> products;
    products.reserve(values.cols());
    for_each_product(
        side, maps, [&](Eigen::Index, const DyadProduct& product) { products.push_back(product); });
    for (Eigen::Index point = 0; point < values.rows(); ++point) {
      interruption_point();
      optics.complement_at(rule, point, complement);
      Matrix spread = complement;
      for (Eigen::Index row = 0; row < spread.rows(); ++row) spread.row(row) *= maps[row].added;
      spread.diagonal().array() += 1;
      const Inverse inverse = inverted(spread);
      const Matrix softened = multiply(complement, inverse.matrix);
      const Complex scale = 1.0 / inverse.determinant;
      for (Eigen::Index column = 0; column < values.cols(); ++column) {
        const DyadProduct& product = products[column];
        values(point, column) = times(product.weight * scale,
                                      std::exp(product.log_overlap - product.element_of(softened)));
      }
    }
    return rule.combine(std::move(values));
  }

  std::vector<int> which_;
  std::vector<SideMaps> maps_;
  std::vector<std::vector<Dyad>> dyads_;
  std::array<std::vector<Parameter>, 2> noise_;
  std::array<bool, 2> thermal_{};
  std::unique_ptr<const ReadoutRule> rule_;
  double products_ = 1, error_ = 0;
};

}  // namespace

Route coherent_route(const DistinctCopies& distinct, const Readout& readout) {
  for (const Copy* copy : distinct.copies) {
    const bool coherent =
        copy->family->closed_form() == ClosedForm::coherent || !copy->family->dyads().empty();
    if (!coherent || !nominal_mode_map(*copy, 0)) return {};
  }
  return route_of<CoherentCounts>(distinct, readout);
}

}  // namespace ptm
