#include "physics/sources/stand_ins.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "physics/sources/mean_state.hpp"

namespace ptm {
namespace {

constexpr double least_product_probability = 1e-4;
constexpr std::size_t max_fock_products = 32;

FockState dephased(FockState state) {
  std::erase_if(state.entries, [](const FockState::Entry& entry) { return !entry.diagonal(); });
  return state;
}

FockState product_of_marginals(FockState state) {
  std::map<std::pair<int, int>, Complex> alice, bob;
  for (const auto& [a, b, a_prime, b_prime, value] : state.entries) {
    if (b == b_prime) alice[{a, a_prime}] += value;
    if (a == a_prime) bob[{b, b_prime}] += value;
  }
  check_entry_count(static_cast<double>(alice.size()) * static_cast<double>(bob.size()));
  const double trace = state.trace();
  state.entries.clear();
  for (const auto& [a, left] : alice) {
    for (const auto& [b, right] : bob)
      state.entries.push_back({a.first, b.first, a.second, b.second, left * right / trace});
  }
  state.sort();
  return state;
}

FockState state_at(Model<Family> family, const Draws& draws, double tolerance) {
  family.change_noise([&](Parameter& parameter) { parameter = {draws.value(parameter)}; });
  return mean_fock_state({std::move(family)}, tolerance);
}

/// Changes a family's state after its noise is drawn.
class SeparatedFamily final : public Family {
 public:
  SeparatedFamily(Model<Family> original, FockState (*separate)(FockState), double tolerance)
      : original_(std::move(original)), separate_(separate), tolerance_(tolerance) {}

  void for_each_parameter(const ParameterVisitor& visit) override { original_.change_noise(visit); }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    return {
        {1, std::make_shared<const FockState>(separate_(state_at(original_, draws, tolerance_)))}};
  }

  [[nodiscard]] bool emits_strays() const override { return original_->emits_strays(); }

 private:
  Model<Family> original_;
  FockState (*separate_)(FockState);
  double tolerance_;
};

Source transformed(Source source, FockState (*separate)(FockState), double tolerance) {
  source.for_each_copy([&](Copy& copy) {
    const SeparatedFamily separated(copy.family, separate, tolerance);
    if (!copy.family.noise().empty()) {
      copy.family = separated;
      return;
    }
    // Without noise the state is made once, for all the transmissions that a plan tries.
    std::vector<Dyad> dyads;
    if (separate == product_of_marginals && copy.family->closed_form() == ClosedForm::coherent) {
      for (const auto& [weight, form] : copy.family->components({}))
        std::get<CoherentPair>(form).add_dyads(weight, dyads);
    }
    copy.family = FixedState(separated.components({}).front().form, marginal_product(dyads));
  });
  return source;
}

std::string occupation_text(const Modes& modes, int index) {
  std::vector<int> photons;
  for (std::size_t mode = 0; mode < modes.sizes.size(); ++mode)
    photons.push_back(modes.photons_in(mode, index));
  return fmt::to_string(fmt::join(photons, " "));
}

}  // namespace

std::vector<StandIn> separable_stand_ins(const Source& source, double tolerance) {
  // A cutoff acts on each side alone, so these are separable whatever it is.
  const double cut = tolerance / 100;
  std::vector<StandIn> stand_ins{
      {"the dephased state", transformed(source, dephased, cut)},
      {"the product of the marginals", transformed(source, product_of_marginals, cut)}};
  FockState support = dephased(state_at(source.copy(0).family, {}, tolerance));
  std::stable_sort(
      support.entries.begin(), support.entries.end(),
      [](const auto& left, const auto& right) { return left.value.real() > right.value.real(); });
  support.entries.resize(std::min(support.entries.size(), max_fock_products));
  for (const FockState::Entry& level : support.entries) {
    if (level.value.real() < least_product_probability) break;
    const auto ket =
        std::make_shared<const Ket>(Ket{support.modes_a, support.modes_b, {{level.a, level.b, 1}}});
    Source product = source;
    product.for_each_copy([&](Copy& copy) { copy.family = FixedState(ket); });
    stand_ins.push_back({fmt::format("|{},{}>", occupation_text(support.modes_a, level.a),
                                     occupation_text(support.modes_b, level.b)),
                         product});
  }
  return stand_ins;
}

}  // namespace ptm
