#include <cmath>
#include <map>

#include "base/runtime/activity.hpp"
#include "physics/optics/generating/gaussian_form.hpp"
#include "physics/optics/generating/readout_rule.hpp"
#include "physics/optics/generating/routes.hpp"
#include "physics/sources/mode_maps.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr int lanes = ComplexLanes::count;
/// Inverting L at one point, in complex multiplications.
constexpr double point_work = 1500;
/// The normalisation and the tails of the copies.
constexpr double setup_work = 2e5;
/// What is left of that for a draw which keeps the rule.
constexpr double drawn_setup_work = 1e4;
constexpr double max_gaussian_products = 1e5;
/// Beyond this, it is not even tried to lay out the sum over pairings.
constexpr double max_derivatives = 2e7;

GaussianForm::Points broadcast(GaussianForm::Points points, int lane) {
  for (ComplexLanes& entry : points.block) entry = ComplexLanes(entry[lane]);
  points.factor = ComplexLanes(points.factor[lane]);
  return points;
}

/// A component of one copy, for one draw.
struct GaussianMember {
  SourcedGaussian state;
  double weight;  ///< with its normalisation
  std::array<std::vector<double>, 2> log_generating = {};

  /// Channels keep the norm, so this takes the weight of the same component behind others.
  GaussianMember(const Component& component, const std::array<ModeMap, 2>& maps,
                 double known_weight)
      : state(component.form, maps), weight(known_weight) {}

  GaussianMember(const Component& component, const std::array<ModeMap, 2>& maps)
      : state(component.form, maps) {
    const GaussianForm form(std::array{&state});
    GaussianForm::Partial partial;
    const auto value_at = [&](int side, std::span<const Matrix> complements) {
      form.integrate_alice(form.points(complements.first(side == 0 ? complements.size() : 0)),
                           partial);
      return form.integrate_bob(form.points(complements.first(side == 1 ? complements.size() : 0)),
                                partial);
    };
    const double norm = form.work() < infinity ? value_at(0, {})[0].real() : 1;
    if (!(norm > 0)) {
      throw InputError(
          "there is no photon to subtract, so no state is left; give that side some squeezing, "
          "thermal photons or a mean in every draw");
    }
    weight = component.weight / norm;
    std::vector<Matrix> complements;
    for (const double x : chernoff_arguments())
      complements.emplace_back(Matrix::Constant(1, 1, -x));
    for (int side = 0; side < 2; ++side) {
      log_generating[side].assign(complements.size(), infinity);
      for (std::size_t first = 0; first < complements.size() && form.work() < infinity;
           first += lanes) {
        const ComplexLanes values = value_at(side, std::span(complements).subspan(first, lanes));
        for (int lane = 0; lane < lanes; ++lane) {
          if (values.re[lane] > 0)
            log_generating[side][first + lane] = std::log(values.re[lane] / norm);
        }
      }
    }
  }
};

/// Whether turning Bob's phase changes the state as turning Alice's does, as for two-mode
/// squeezing.
bool sees_only_the_sum_of_phases(const Copy& copy) {
  const auto symmetric = [&](const Draws& draws) {
    return std::ranges::all_of(copy.family->components(draws), [](const Component& component) {
      const Gaussian& state = *gaussian_of(component.form);
      const auto& g = state.covariance;
      return !ladder_of(component.form).add_to_sum && state.mean == std::array<double, 4>{} &&
             g[0][0] == g[1][1] && g[2][2] == g[3][3] && g[0][1] == 0 && g[2][3] == 0 &&
             g[0][2] == -g[1][3] && g[0][3] == g[1][2];
    });
  };
  // Noise must keep that too, in either direction, since one may be clipped.
  return symmetric({}) && std::ranges::all_of(copy.family.noise(), [&](const Parameter& parameter) {
           return std::ranges::all_of(std::array{-0.5, 0.5}, [&](const double& z) {
             return symmetric({{&parameter.draw, 1}, {&z, 1}});
           });
         });
}

/// The derivatives that the sum over pairings has at most, for one copy.
double derivatives_of(const Copy& copy) {
  double most = 1;
  for (const Component& component : copy.family->components({})) {
    const auto [add, subtract, add_to_sum] = ladder_of(component.form);
    most = std::max(
        most, std::pow((add[0] + 1.0) * (add[1] + 1) * (subtract[0] + 1) * (subtract[1] + 1), 2));
  }
  return most;
}

/// Whether a readout's points are the same for light of any brightness.
bool has_steady_rule(const Readout& readout) {
  return readout.steps && std::ranges::all_of(readout.stations, [](const Station& station) {
           return std::ranges::all_of(station.detectors, [](const DetectorModel& detector) {
             return detector.linear() && !detector.efficiency.noisy();
           });
         });
}

struct GaussianSource {
  std::vector<Copy> copies;
  std::vector<SideMaps> maps;

  explicit GaussianSource(const DistinctCopies& distinct) : copies(distinct.in_order()) {
    const bool joined = std::ranges::all_of(copies, sees_only_the_sum_of_phases);
    const std::array sides{0, 1};
    maps.emplace_back(copies, 0, std::span(sides).first(joined ? 2 : 1));
    maps.emplace_back(copies, 1, std::span(sides).last(joined ? 0 : 1));
  }
};

/// The copies and circuits at one draw of all their noise.
class GaussianCounts {
 public:
  GaussianCounts(const GaussianSource& source, const Readout& readout, const Draws& draws)
      : optics_{SideOptics(readout, 0, draws), SideOptics(readout, 1, draws)} {
    const std::size_t arguments = chernoff_arguments().size();
    std::array logarithms{std::vector<double>(arguments), std::vector<double>(arguments)};
    std::vector<const SourcedGaussian*> hardest;
    const std::array side_maps{source.maps[0].at(draws), source.maps[1].at(draws)};
    for (int index = 0; index < readout.order(); ++index) {
      const std::array maps{side_maps[0][index], side_maps[1][index]};
      std::vector<GaussianMember>& members = members_.emplace_back();
      for (const Component& component :
           source.copies[index].family->components(draws.offset_by(index))) {
        members.emplace_back(component, maps);
        error_ += 2 * component.weight * gaussian_of(component.form)->uncertainty();
      }
      products_ *= static_cast<double>(members.size());
      for (int side = 0; side < 2; ++side) {
        for (std::size_t i = 0; i < arguments; ++i) {
          double most = 0;
          for (const GaussianMember& member : members)
            most = std::max(most, member.log_generating[side][i]);
          logarithms[side][i] += most;
        }
      }
      hardest.push_back(&std::ranges::max_element(members, {}, [](const GaussianMember& member) {
                           return GaussianForm(std::array{&member.state}).conditioning();
                         })->state);
    }
    const GaussianForm form(hardest);
    pair_work_ = form.work();
    rule_ = std::make_shared<const ReadoutRule>(
        readout, std::array{chernoff_tail(logarithms[0]), chernoff_tail(logarithms[1])},
        form.conditioning());
  }

  /// The same copies at a draw of their channels and circuits alone. It keeps the rule of
  /// `nominal`, which must not depend on how bright the light is.
  GaussianCounts(const GaussianCounts& nominal, const GaussianSource& source, const Draws& draws)
      : optics_{SideOptics(nominal.rule_->readout(), 0, draws),
                SideOptics(nominal.rule_->readout(), 1, draws)},
        rule_(nominal.rule_),
        products_(nominal.products_),
        pair_work_(nominal.pair_work_),
        error_(nominal.error_) {
    const std::array side_maps{source.maps[0].at(draws), source.maps[1].at(draws)};
    for (const std::vector<GaussianMember>& known : nominal.members_) {
      const std::size_t index = members_.size();
      std::vector<GaussianMember>& members = members_.emplace_back();
      for (const Component& component : source.copies[index].family->components({})) {
        members.emplace_back(component, std::array{side_maps[0][index], side_maps[1][index]},
                             known[members.size()].weight);
      }
    }
  }

  [[nodiscard]] Route cost() const {
    Route route = rule_->cost();
    if (pair_work_ == infinity || products_ > max_gaussian_products) return {};
    if (!route.affordable()) return route;
    const SideRule &alice = rule_->side(0), &bob = rule_->side(1);
    route.work +=
        setup_work +
        products_ *
            (alice.points() * ((bob.points() / 2 + 4 * lanes) * pair_work_ + bob.combining_work()) +
             point_work * (alice.points() + bob.points())) +
        bob.outcomes() * alice.combining_work();
    route.bytes += (3 * alice.points() * bob.outcomes() +
                    4 * std::pow(members_.size(), 2) * (alice.points() + bob.points())) *
                   sizeof(Complex);
    return route;
  }

  [[nodiscard]] Counts counts() const {
    if (const Route route = cost(); !route.fits()) refuse_route(route, rule_->readout().order());
    Matrix sum = Matrix::Zero(std::llround(rule_->side(0).points()),
                              std::llround(rule_->side(1).outcomes()));
    for (Eigen::Index product = 0; product < std::llround(products_); ++product) {
      std::vector<const SourcedGaussian*> chosen;
      double weight = 1;
      Eigen::Index rest = product;
      for (const std::vector<GaussianMember>& members : members_) {
        chosen.push_back(&members[rest % std::ssize(members)].state);
        weight *= members[rest % std::ssize(members)].weight;
        rest /= std::ssize(members);
      }
      add_product(GaussianForm(chosen), weight, sum);
    }
    return rule_->finish(rule_->side(0).combine(std::move(sum)), error_);
  }

 private:
  [[nodiscard]] std::vector<GaussianForm::Points> points_of(const GaussianForm& form,
                                                            int side) const {
    const Eigen::Index count = std::llround(rule_->side(side).points());
    std::vector<GaussianForm::Points> groups;
    std::vector<Matrix> complements;
    for (Eigen::Index first = 0; first < count; first += lanes) {
      complements.resize(std::min<Eigen::Index>(lanes, count - first));
      for (Eigen::Index lane = 0; lane < std::ssize(complements); ++lane)
        optics_[side].complement_at(rule_->side(side), first + lane, complements[lane]);
      groups.push_back(form.points(complements));
    }
    return groups;
  }

  /// Adds to a row for each of Alice's points and a column for each of Bob's outcomes.
  void add_product(const GaussianForm& form, double weight, Matrix& sum) const {
    const std::vector<GaussianForm::Points> alice = points_of(form, 0), bob = points_of(form, 1);
    const Eigen::Index bob_points = std::llround(rule_->side(1).points());
    // Counts are real, so conjugate points have conjugate values, and half of Alice's are enough.
    const std::array conjugates{rule_->side(0).conjugates(), rule_->side(1).conjugates()};
    const bool paired = !conjugates[0].empty() && !conjugates[1].empty();
    std::vector<Eigen::Index> rows;
    for (Eigen::Index row = 0; row < sum.rows(); ++row) {
      if (!paired || row <= conjugates[0][row]) rows.push_back(row);
    }
    // A task takes several of them, so that Bob's rule is applied to many columns at once.
    constexpr std::size_t task_points = 16;
    const std::size_t tasks = (rows.size() + task_points - 1) / task_points;
    Phase phase(static_cast<double>(tasks), "blocks of points");
    parallel_for(tasks, [&](std::size_t task) {
      const auto own = std::span(rows).subspan(
          task * task_points, std::min(task_points, rows.size() - task * task_points));
      const Eigen::Index count = std::ssize(own);
      Matrix values(bob_points, paired ? 2 * count : count);
      GaussianForm::Partial partial;
      for (Eigen::Index column = 0; column < count; ++column) {
        interruption_point();
        form.integrate_alice(
            broadcast(alice[own[column] / lanes], static_cast<int>(own[column] % lanes)), partial);
        for (Eigen::Index point = 0; point < bob_points; point += lanes) {
          const ComplexLanes group = form.integrate_bob(bob[point / lanes], partial);
          for (int lane = 0; lane < lanes && point + lane < bob_points; ++lane) {
            values(point + lane, column) = group[lane];
            if (paired)
              values(conjugates[1][point + lane], count + column) = std::conj(group[lane]);
          }
        }
      }
      const Matrix outcomes = rule_->side(1).combine(std::move(values));
      for (Eigen::Index column = 0; column < count; ++column) {
        const Eigen::Index row = own[column];
        sum.row(row) += weight * outcomes.col(column).transpose();
        if (paired && conjugates[0][row] != row)
          sum.row(conjugates[0][row]) += weight * outcomes.col(count + column).transpose();
      }
      phase.advance(1);
    });
  }

  std::array<SideOptics, 2> optics_;
  std::vector<std::vector<GaussianMember>> members_;
  std::shared_ptr<const ReadoutRule> rule_;
  double products_ = 1, pair_work_ = 0, error_ = 0;
};

}  // namespace

Route gaussian_route(const DistinctCopies& distinct, const Readout& readout) {
  for (const Copy* copy : distinct.copies) {
    if (!copy->family->from_gaussians() || !nominal_mode_map(*copy, 0)) return {};
  }
  double derivatives = 1;
  for (const int own : distinct.which) derivatives *= derivatives_of(*distinct.copies[own]);
  if (derivatives > max_derivatives) return {};
  const GaussianSource source(distinct);
  std::vector<Parameter> noise;
  for (int index = 0; index < readout.order(); ++index) {
    for (Parameter parameter : source.copies[index].family.noise()) {
      parameter.draw += index;
      noise.push_back(parameter);
    }
  }
  const bool keeps_rule = noise.empty() && has_steady_rule(readout);
  for (const SideMaps& maps : source.maps)
    noise.insert(noise.end(), maps.noise().begin(), maps.noise().end());
  for (const Station& station : readout.stations) {
    for (const Parameter& parameter : station.circuit_parameters()) {
      if (parameter.noisy()) noise.push_back(parameter);
    }
  }
  const auto nominal = std::make_shared<const GaussianCounts>(source, readout, Draws());
  Route route = nominal->cost();
  // The sides are correlated, so one grid takes all the noise.
  route.follow = [=, nodes = affordable_nodes(route.work)] {
    if (noise.empty()) return nominal->counts();
    constexpr std::size_t max_kept_nodes = 100'000;
    std::map<std::vector<double>, Counts> known;
    return averaged(
        noise, readout,
        [&](const Draws& draws, double tolerance) {
          if (keeps_rule) {
            // Grids of rising size share nodes, and the last one is gone through twice.
            std::vector<double> node;
            node.reserve(noise.size());
            for (const Parameter& parameter : noise) node.push_back(draws.value(parameter));
            if (const auto entry = known.find(node); entry != known.end()) return entry->second;
            Counts counts = GaussianCounts(*nominal, source, draws).counts();
            if (known.size() < max_kept_nodes) known.emplace(std::move(node), counts);
            return counts;
          }
          Readout own = readout;
          own.tolerance = tolerance;
          return GaussianCounts(source, own, draws).counts();
        },
        nodes);
  };
  route.work +=
      (route.work - (keeps_rule ? setup_work - drawn_setup_work : 0)) * (expected_nodes(noise) - 1);
  return route;
}

}  // namespace ptm
