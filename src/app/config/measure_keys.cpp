#include "app/config/measure_keys.hpp"

#include "api/call.hpp"
#include "base/runtime/text.hpp"
#include "engine/sampling/method.hpp"
#include "protocols/fixed/certification.hpp"
#include "protocols/randomized/sectors.hpp"

namespace ptm {
namespace {

/// One whole number or a list of them.
std::vector<std::int64_t> read_integers(const Section& table, const Argument& argument) {
  const Value& value = table.value(argument.name);
  if (!value.is_list()) return {table.checked_integer(argument, value)};
  if (value.items().empty())
    table.fail(argument.name, "the list is empty; give at least one number");
  std::vector<std::int64_t> numbers;
  for (const Value& item : value.items()) numbers.push_back(table.checked_integer(argument, item));
  return numbers;
}

void read_orders(const Section& table, Measure& to) {
  if (!table.has("orders")) return;
  const auto listed = read_integers(table, orders_argument);
  to.orders = table.blaming_keys([&] { return checked_orders({listed.begin(), listed.end()}); });
}

constexpr std::array<std::string_view, 2> protocol_names{"fixed", "randomized"};

void read_protocol(const Section& table, Measure& to) {
  const Value& word = table.peek("protocol");
  const auto known = word.is_text() ? names_randomized(word.text()) : std::nullopt;
  to.randomized = known ? *known : table.choice("protocol", protocol_names, 0) == 1;
}

const Keys<Calibration>& calibration_keys() {
  using namespace protocol_arguments;
  static const Keys<Calibration> keys{
      key(error, &Calibration::error, Need::optional,
          "The true transfer matrices, efficiencies included, are within this spectral distance of "
          "the stated ones"),
      key(max_photons, &Calibration::max_photons, Need::optional,
          "No run brings more photons than this, on both sides together")};
  return keys;
}

const Keys<Measure>& measure_keys() {
  static const Keys<Measure> keys{
      {{"orders", "whole numbers", "[2, 3]", range_text(orders_argument.range),
        "The moments to measure"},
       read_orders},
      key(tolerance_argument, &Measure::tolerance, Need::optional,
          "The probability that cutoffs may drop, and the aim for averages over noise"),
      key(level_argument, &Measure::level, Need::optional, "The p-value that certifies"),
      {choice_description("protocol", protocol_names, 0,
                          "Whether each run's circuit is chosen at random, so that the source need "
                          "not be trusted"),
       read_protocol},
      key(protocol_arguments::triple_share, &Measure::triple_share, Need::optional,
          "The probability of the three-copy circuit under the randomised protocol")};
  return keys;
}

const Keys<Sampling>& sampling_keys() {
  using namespace sampling_arguments;
  static const Keys<Sampling> keys{
      {{"runs", "whole numbers", "none", range_text(runs.range),
        "The runs of each circuit in one repetition, or of all under the randomised protocol; a "
        "list gives a row for each"},
       [](const Section& table, Sampling& to) {
         if (table.has("runs")) to.runs = read_integers(table, runs);
       }},
      key(repetitions, &Sampling::repetitions, Need::optional,
          "How often the whole experiment is simulated"),
      {{"seed", "whole number", "drawn", range_text(seed.range), "It fixes every random number"},
       [](const Section& table, Sampling& to) {
         if (table.has("seed")) to.seed = table.integer(seed);
       }},
      key("method", method_names, &Sampling::method, "How the runs are drawn"),
      {{"block", "whole number", "`runs`", range_text(block.range),
        "The runs of one circuit before the next takes its turn; it can be swept"},
       [](const Section& table, Sampling& to) {
         if (table.has("block")) to.block = table.integer(block);
       }}};
  return keys;
}

}  // namespace

Measure read_measure(const Section& measure) { return measure_keys().read(measure); }

void identify_measure(const Section& measure) {
  static_cast<void>(measure.real(tolerance_argument, Measure().tolerance));
  Measure protocol;
  read_protocol(measure, protocol);
  if (!protocol.randomized) return;
  measure.identify("protocol", protocol_names[1]);
  static_cast<void>(measure.real(protocol_arguments::triple_share, protocol.triple_share));
}

Calibration read_calibration(const Section& calibration) {
  return calibration_keys().read(calibration);
}

std::optional<bool> names_randomized(std::string_view word) {
  const std::string name = replaced(lower_case(trimmed(word)), "ised", "ized");
  if (std::ranges::count(protocol_names, name) == 0) return {};
  return name == protocol_names[1];
}

Sampling read_sampling(const Section& sampling) { return sampling_keys().read(sampling); }

void describe_measure_keys(KeyDescriptions& all) {
  measure_keys().describe(all, "measure.");
  calibration_keys().describe(all, "calibration.");
  sampling_keys().describe(all, "sampling.");
}

}  // namespace ptm
