#include "app/config/state_function.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "app/config/matrix_key.hpp"
#include "base/math/numbers.hpp"
#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

bool is_complex_number(const Value& value) {
  return value.is_list() && value.items().size() == 2 &&
         std::ranges::all_of(value.items(), &Value::is_number);
}

Range range_of(const Section& state, const std::string& name) {
  const Value* ends = state.peek("ranges").find(name);
  if (ends == nullptr) return any_real;
  if (!is_complex_number(*ends) || !(ends->items()[0].number() < ends->items()[1].number()))
    state.fail("ranges", fmt::format("write {} = [low, high], with the lower end first", name));
  return {ends->items()[0].number(), ends->items()[1].number()};
}

/// The keys of a state, as its function gets them.
struct FunctionCall {
  std::shared_ptr<const StudyFunction> function;
  Value arguments = Value::table();
  std::vector<OwnParameter> noisy = {};
  std::vector<Complex> directions = {};  ///< of those

  void read_key(const Section& state, const std::string& name) {
    const Value& written = arguments[name] = state.peek(name);
    if (!written.is_number() && !is_complex_number(written)) return;
    const Range range = range_of(state, name);
    const NoisyComplex number = state.noisy_complex({name, range});
    const Noisy& size = number.size();
    if (written.is_number() && size.value != written.number()) arguments[name] = size.value;
    if (size.noise.sigma == 0 && size.noise.relative == 0) return;
    noisy.push_back({name, size, range.low, range.high});
    directions.push_back(number.direction());
  }

  StateArray operator()(std::span<const double> sizes) const {
    Value drawn = arguments;
    for (std::size_t i = 0; i < noisy.size(); ++i) {
      Value& entry = drawn[noisy[i].name];
      const Complex value = sizes[i] * directions[i];
      entry = entry.is_list() ? Value::list({value.real(), value.imag()}) : Value(sizes[i]);
    }
    return (*function)(drawn);
  }
};

/// The function, which is called only once for its nominal values.
class RememberedCall {
 public:
  explicit RememberedCall(FunctionCall call) : call_(std::move(call)) {
    for (const OwnParameter& parameter : call_.noisy)
      nominal_values_.push_back(parameter.value.value);
    nominal_ = call_(nominal_values_);
  }

  StateArray operator()(std::span<const double> sizes) const {
    return std::ranges::equal(sizes, nominal_values_) ? nominal_ : call_(sizes);
  }

  [[nodiscard]] const std::vector<OwnParameter>& noisy() const { return call_.noisy; }
  [[nodiscard]] const std::vector<double>& nominal_values() const { return nominal_values_; }
  [[nodiscard]] const Array& nominal_array() const { return nominal_.array; }

 private:
  FunctionCall call_;
  std::vector<double> nominal_values_;
  StateArray nominal_{{}, {1, 1}};
};

/// A function is known by what it returns, at the nominal values and at some draws of each noise.
std::string content_of_function(const RememberedCall& call) {
  std::vector<double> values = call.nominal_values();
  const auto content = [&] {
    const auto [array, dims] = call(values);
    return fmt::format("{} {} {};", content_of(array), fmt::join(dims.a, ","),
                       fmt::join(dims.b, ","));
  };
  std::string all = content();
  for (const double z : {-3.0, -0.7, 1.3, 3.0}) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      const auto& [name, value, low, high] = call.noisy()[i];
      values[i] = Argument{name, {low, high}}.parameter(value).at(z);
      all += content();
    }
  }
  return all;
}

/// The state's weight on a fixed, irregular ket. It depends on neither the norm nor the phase.
double fingerprint_of(const Array& array) {
  const bool matrix = array.rows == array.columns;
  const auto probe = [](std::size_t i) {
    return Complex(scrambled_weight(2 * i), scrambled_weight(2 * i + 1));
  };
  Complex sum = 0;
  double norm = 0;
  for (std::size_t i = 0; i < array.values.size(); ++i) {
    const std::size_t row = i / array.columns, column = i % array.columns;
    sum += array.values[i] * (matrix ? probe(row) * std::conj(probe(column)) : probe(i));
    norm += !matrix ? std::norm(array.values[i]) : row == column ? array.values[i].real() : 0;
  }
  return (matrix ? sum.real() : std::norm(sum)) / norm;
}

void check_ranges(const Section& state, const Value& arguments) {
  if (!state.has("ranges")) return;
  const Value& ranges = state.value("ranges");
  if (!ranges.is_table()) state.fail("ranges", "write it as { alpha = [0, 1] }");
  for (const std::string& name : ranges.keys()) {
    const Value* parameter = arguments.find(name);
    if (parameter == nullptr || !(parameter->is_number() || is_complex_number(*parameter)))
      state.fail("ranges",
                 fmt::format("the state has no number `{}`; give it, or remove its range", name));
  }
}

}  // namespace

State read_state_function(const Section& state) {
  FunctionCall call{
      state.study().attached_function(state.text("function", "the name of an attached function"))};
  if (!call.function) {
    state.fail(
        "function",
        "no function of this name is attached to the study; this family needs Python or C++");
  }
  for (const std::string& name : state.allowing("function").allowing("ranges").open_keys())
    call.read_key(state, name);
  check_ranges(state, call.arguments);
  const auto remembered =
      state.blaming_keys([&] { return std::make_shared<const RememberedCall>(std::move(call)); });
  State made = state.blaming_keys([&] {
    return State::from_function(
        [remembered](std::span<const double> sizes) { return (*remembered)(sizes); },
        remembered->noisy());
  });
  // The state's own notes hold numbers, and would repeat along a sweep.
  if (!made.notes().empty())
    note("the function's results were normalised or repaired, as a state file would be");
  state.add_fingerprint(fingerprint_of(remembered->nominal_array()));
  // The array is kept, and the state's entries take up to twice as much.
  state.reading().bytes += 3 * sizeof(Complex) * remembered->nominal_array().values.size();
  if (state.identifies()) state.identify("function", content_of_function(*remembered));
  return made;
}

void describe_state_function_keys(KeyDescriptions& all, std::string_view family) {
  const std::string name(family);
  all.push_back({"state.function", "function", "required", "",
                 "From the state's other keys to a ket or a density matrix; it needs Python or C++",
                 name});
  all.push_back(
      {"state.NAME", "complex parameter", "none", "", "The function's argument NAME", name});
  all.push_back({"state.ranges.NAME", "2 numbers", "none", "",
                 "[low, high]: the values that the argument NAME and its noise may take", name});
}

}  // namespace ptm
