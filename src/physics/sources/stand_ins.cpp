#include "physics/sources/stand_ins.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <map>
#include <numbers>

#include "physics/sources/mean_state.hpp"

namespace ptm {
namespace {

constexpr double least_product_probability = 1e-4;
constexpr std::size_t max_fock_products = 32;
/// A projection that is less likely than this would only magnify rounding.
constexpr double least_steered_probability = 1e-9;

FockState dephased(FockState state) {
  std::erase_if(state.entries, [](const FockState::Entry& entry) { return !entry.diagonal(); });
  return state;
}

/// An operator on one side, by its entries.
using SideOperator = std::map<std::pair<int, int>, Complex>;

/// One side's part of the state, after the other side's entry (i, j) is weighted by `weight(i, j)`.
template <class Weight>
SideOperator part_at(int side, const FockState& state, Weight weight) {
  SideOperator part;
  for (const auto& [a, b, a_prime, b_prime, value] : state.entries) {
    const Complex factor = side == 0 ? weight(b, b_prime) : weight(a, a_prime);
    if (factor != 0.0)
      part[side == 0 ? std::pair(a, a_prime) : std::pair(b, b_prime)] += factor * value;
  }
  return part;
}

SideOperator marginal(int side, const FockState& state) {
  return part_at(side, state, [](int i, int j) { return i == j ? 1.0 : 0.0; });
}

/// The state's entries are replaced by those of alice x bob / `norm`.
FockState product_of(const SideOperator& alice, const SideOperator& bob, double norm,
                     FockState state) {
  check_entry_count(static_cast<double>(alice.size()) * static_cast<double>(bob.size()));
  state.entries.clear();
  for (const auto& [a, left] : alice) {
    for (const auto& [b, right] : bob)
      state.entries.push_back({a.first, b.first, a.second, b.second, left * right / norm});
  }
  state.sort();
  return state;
}

FockState product_of_marginals(const FockState& state) {
  return product_of(marginal(0, state), marginal(1, state), state.trace(), state);
}

/// The product that a projection of Alice's side on `vector` leads to.
FockState steered(const FockState& state, const Vector& vector) {
  const auto trace_of = [](const SideOperator& part) {
    double trace = 0;
    for (const auto& [place, value] : part) trace += place.first == place.second ? value.real() : 0;
    return trace;
  };
  const SideOperator bob = part_at(1, state, [&](int a, int a_prime) {
    return std::max(a, a_prime) < vector.size() ? std::conj(vector(a)) * vector(a_prime) : 0.0;
  });
  if (trace_of(bob) < least_steered_probability) return product_of_marginals(state);
  const SideOperator alice = part_at(0, state, [&](int b, int b_prime) {
    const auto found = bob.find({b_prime, b});
    return found != bob.end() ? found->second : 0.0;
  });
  return product_of(alice, bob, trace_of(alice) * trace_of(bob) / state.trace(), state);
}

using Separation = std::function<FockState(const FockState&)>;

FockState state_at(Model<Family> family, const Draws& draws, double tolerance) {
  family.change_noise([&](Parameter& parameter) { parameter = {draws.value(parameter)}; });
  return mean_fock_state({std::move(family)}, tolerance);
}

/// Changes a family's state after its noise is drawn.
class SeparatedFamily final : public Family {
 public:
  SeparatedFamily(Model<Family> original, Separation separate, double tolerance)
      : original_(std::move(original)), separate_(std::move(separate)), tolerance_(tolerance) {}

  void for_each_parameter(const ParameterVisitor& visit) override { original_.change_noise(visit); }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    return {
        {1, std::make_shared<const FockState>(separate_(state_at(original_, draws, tolerance_)))}};
  }

  [[nodiscard]] bool emits_strays() const override { return original_->emits_strays(); }

 private:
  Model<Family> original_;
  Separation separate_;
  double tolerance_;
};

/// A family of coherent pairs, with the coherence between the two products taken out.
class IncoherentPairs final : public Family {
 public:
  IncoherentPairs(Model<Family> original, double weight)
      : original_(std::move(original)), weight_(weight) {}

  void for_each_parameter(const ParameterVisitor& visit) override { original_.change_noise(visit); }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    std::vector<Component> all = original_->components(draws);
    for (Component& component : all) {
      const auto& pair = std::get<CoherentPair>(component.form);
      component.form = CoherentPair(pair.basis(0), pair.basis(1), 1, 1, 2 * weight_ - 1);
    }
    return all;
  }

  [[nodiscard]] ClosedForm closed_form() const override { return ClosedForm::coherent; }

 private:
  Model<Family> original_;
  double weight_;
};

/// `of_marginals` says that `separate` is `product_of_marginals`, which coherent pairs have in
/// closed form.
Source transformed(Source source, const Separation& separate, double tolerance,
                   bool of_marginals = false) {
  source.for_each_copy([&](Copy& copy) {
    const SeparatedFamily separated(copy.family, separate, tolerance);
    if (!copy.family.noise().empty()) {
      copy.family = separated;
      return;
    }
    // Without noise the state is made once, for all the transmissions that a plan tries.
    std::vector<Dyad> dyads;
    if (of_marginals && copy.family->closed_form() == ClosedForm::coherent) {
      for (const auto& [weight, form] : copy.family->components({}))
        std::get<CoherentPair>(form).add_dyads(weight, dyads);
    }
    copy.family = FixedState(separated.components({}).front().form, marginal_product(dyads));
  });
  return source;
}

/// A Fock state of one side, in the fewest levels that hold it.
struct Occupation {
  Modes modes;
  std::vector<int> photons = {};

  Occupation(const Modes& all, int index) : modes(all) {
    for (std::size_t mode = 0; mode < all.sizes.size(); ++mode)
      modes.sizes[mode] = photons.emplace_back(all.photons_in(mode, index)) + 1;
  }
};

StandIn fock_product(const Occupation& alice, const Occupation& bob) {
  const auto ket = std::make_shared<const Ket>(
      Ket{alice.modes, bob.modes, {{alice.modes.dimension() - 1, bob.modes.dimension() - 1, 1}}});
  return {fmt::format("|{},{}>", fmt::join(alice.photons, " "), fmt::join(bob.photons, " ")),
          [ket](Source source, double /*tolerance*/) {
            source.for_each_copy([&](Copy& copy) { copy.family = FixedState(ket); });
            return source;
          }};
}

}  // namespace

std::vector<StandIn> separable_stand_ins(const Source& source, double tolerance) {
  // A cutoff acts on each side alone, so these are separable whatever it is.
  std::vector<StandIn> stand_ins{
      {"the dephased state",
       [](const Source& own, double aim) { return transformed(own, dephased, aim / 100); }},
      {"the product of the marginals", [](const Source& own, double aim) {
         return transformed(own, product_of_marginals, aim / 100, true);
       }}};
  FockState support = dephased(state_at(source.copy(0).family, {}, tolerance));
  std::stable_sort(
      support.entries.begin(), support.entries.end(),
      [](const auto& left, const auto& right) { return left.value.real() > right.value.real(); });
  support.entries.resize(std::min(support.entries.size(), max_fock_products));
  for (const FockState::Entry& level : support.entries) {
    if (level.value.real() < least_product_probability) break;
    stand_ins.push_back(fock_product({support.modes_a, level.a}, {support.modes_b, level.b}));
  }
  return stand_ins;
}

ProductMixtures::ProductMixtures(const Source& source, double tolerance) {
  bool coherent = true;
  Source(source).for_each_copy(
      [&](const Copy& copy) { coherent &= copy.family->closed_form() == ClosedForm::coherent; });
  if (coherent) return;
  const FockState state = state_at(source.copy(0).family, {}, tolerance);
  const int size = std::max(2, state.modes_a.dimension());
  Matrix alice = Matrix::Zero(size, size);
  for (const auto& [place, value] : marginal(0, state)) alice(place.first, place.second) = value;
  plane_ = hermitian_eigensystem(alice).vectors.rightCols(2).rowwise().reverse();
}

std::string ProductMixtures::name_of(Shape shape) const {
  if (!turns()) return shape.weight < 1 ? "a mixture of coherent states" : "a coherent state";
  return shape.weight < 1 ? "a mixture of two product states"
                          : "a product state with local coherence";
}

Source ProductMixtures::of(Source source, Shape shape, double tolerance) const {
  if (!turns()) {
    source.for_each_copy(
        [&](Copy& copy) { copy.family = IncoherentPairs(copy.family, shape.weight); });
    return source;
  }
  const auto vector_at = [&](double angle) -> Vector {
    return std::cos(angle) * plane_.col(0) +
           std::sin(angle) * std::polar(1.0, shape.phase) * plane_.col(1);
  };
  const auto mixture = [first = vector_at(shape.angle),
                        second = vector_at(shape.angle + std::numbers::pi / 2),
                        weight = shape.weight](const FockState& state) {
    FockState sum;
    sum.add(weight, steered(state, first));
    if (weight < 1) sum.add(1 - weight, steered(state, second));
    return sum;
  };
  return transformed(std::move(source), mixture, tolerance);
}

}  // namespace ptm
