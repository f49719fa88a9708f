// A weighted mixture of states of any families.

#include <optional>

#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

class MixtureFamily final : public Family {
 public:
  explicit MixtureFamily(const std::vector<std::pair<Noisy, Model<Family>>>& components) {
    double total = 0;
    for (const auto& [weight, family] : components) {
      Part part{mixture_arguments::weight.parameter(weight), family};
      part.for_each_parameter([&](Parameter& parameter) {
        if (!parameter.grouped) parameter = parameter.independent(parts_.size());
      });
      total += part.weight.value;
      parts_.push_back(std::move(part));
    }
    if (total == 0) throw UndefinedState("components", "every weight is 0; give a positive one");
    if (std::abs(total - 1) > 1e-9)
      notes.emplace_back("the mixture's weights do not add up to 1; they were normalised");
  }

  void for_each_parameter(const ParameterVisitor& visit) override {
    for (Part& part : parts_) part.for_each_parameter(visit);
  }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    std::vector<Component> all;
    double total = 0;
    for (const Part& part : parts_) {
      const double weight = draws.value(part.weight);
      total += weight;
      if (weight == 0) continue;
      for (const Component& inner : part.family->components(draws))
        all.push_back({weight * inner.weight, inner.form});
    }
    if (total == 0) {
      throw InputError(
          "a draw of the noise clips every weight of the mixture to 0; use less noise, or "
          "truncate it");
    }
    for (Component& component : all) component.weight /= total;
    return all;
  }

  [[nodiscard]] ClosedForm closed_form() const override {
    std::optional<ClosedForm> common;
    for (const Part& part : parts_) {
      if (part.weight.always(0)) continue;
      if (common && common != part.family->closed_form()) return ClosedForm::none;
      common = part.family->closed_form();
    }
    return common.value_or(ClosedForm::none);
  }

  [[nodiscard]] bool from_gaussians() const override {
    return std::ranges::all_of(parts_, [](const Part& part) {
      return part.weight.always(0) || part.family->from_gaussians();
    });
  }

  [[nodiscard]] bool emits_strays() const override {
    return std::ranges::any_of(parts_,
                               [](const Part& part) { return part.family->emits_strays(); });
  }

 private:
  struct Part {
    Parameter weight;
    Model<Family> family;

    void for_each_parameter(const ParameterVisitor& visit) {
      visit(weight);
      family.change_noise(visit);
    }
  };

  std::vector<Part> parts_;
};

}  // namespace

Model<Family> mixture_family(const std::vector<std::pair<Noisy, Model<Family>>>& components) {
  return MixtureFamily(components);
}

}  // namespace ptm
