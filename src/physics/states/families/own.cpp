// A family that the user gives as a function.

#include <fmt/format.h>

#include <algorithm>

#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

Model<Family> returned_state(const StateArray& returned) {
  const std::vector<Complex>& values = returned.array.values;
  const auto finite = [](Complex value) { return std::isfinite(std::abs(value)); };
  if (!std::ranges::all_of(values, finite) ||
      std::ranges::count(values, 0.0) == std::ssize(values)) {
    throw UndefinedState("function",
                         "it gives only zeros, or numbers that are not finite; use other values");
  }
  try {
    return measured_family(returned.array, {returned.dims.a}, {returned.dims.b});
  } catch (const ArgumentError& error) {
    throw ArgumentError("function", "in its result, " + error.problem());
  }
}

class OwnFamily final : public Family {
 public:
  OwnFamily(StateFunction function, const std::vector<OwnParameter>& parameters)
      : function_(std::make_shared<const StateFunction>(std::move(function))) {
    for (const auto& [name, value, low, high] : parameters) {
      if (!(low < high)) throw ArgumentError(name, "its range is empty; give the lower end first");
      if (std::ranges::count(names_, name) > 0)
        throw ArgumentError(name, "two parameters have this name; rename one");
      names_.push_back(name);
      parameters_.push_back(Argument{name, {low, high}}.parameter(value));
      nominal_values_.push_back(parameters_.back().value);
    }
    const Model<Family> nominal = returned_state((*function_)(nominal_values_));
    nominal_ = nominal->components({});
    notes = nominal->notes;
  }

  void for_each_parameter(const ParameterVisitor& visit) override {
    for (Parameter& parameter : parameters_) visit(parameter);
  }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    std::vector<double> values;
    values.reserve(parameters_.size());
    for (const Parameter& parameter : parameters_) values.push_back(draws.value(parameter));
    if (values == nominal_values_) return nominal_;
    try {
      return returned_state((*function_)(values))->components({});
    } catch (const ArgumentError& error) {
      std::string where;
      for (std::size_t i = 0; i < values.size(); ++i)
        where += fmt::format(", {} = {:.6g}", names_[i], values[i]);
      throw InputError(fmt::format(
          "the function gives no state at a draw of the noise{}: {}. Ranges for its parameters "
          "keep the noise away from there",
          where, error.problem()));
    }
  }

 private:
  std::shared_ptr<const StateFunction> function_;
  std::vector<std::string> names_;
  std::vector<Parameter> parameters_;
  std::vector<double> nominal_values_;
  std::vector<Component> nominal_;
};

}  // namespace

Model<Family> own_family(StateFunction function, const std::vector<OwnParameter>& parameters) {
  if (!function) throw ArgumentError("function", "it is empty; give one");
  return OwnFamily(std::move(function), parameters);
}

}  // namespace ptm
