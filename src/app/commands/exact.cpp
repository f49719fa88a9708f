#include "ptm/exact.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "app/commands/metadata.hpp"
#include "app/commands/point_rows.hpp"
#include "physics/criteria/standard_criteria.hpp"
#include "ptm/to_table.hpp"

namespace ptm {
namespace {

void add_witness(const RowBuilder& row, std::string_view name,
                 const std::optional<Bounded>& value) {
  row.add(name, value ? Cell(value->value) : Cell());
  row.add(name, value ? Cell(value->surely_negative()) : Cell(), "_detected");
}

void add_prediction(const RowBuilder& row, const Prediction& prediction) {
  const Moments& moments = prediction.moments;
  std::optional<double> p3_imag;
  for (std::size_t i = 0; i < moments.orders.size(); ++i) {
    row.add("p", moments.values[i].value, std::to_string(moments.orders[i]));
    if (moments.orders[i] == 3) p3_imag = moments.imaginary_parts.at(i);
  }
  for (const Witness& witness : prediction.witnesses) add_witness(row, witness.name, witness.value);
  const std::optional<GaussianBounds>& gaussian = prediction.gaussian;
  add_witness(row, "gaussian", gaussian ? std::optional(gaussian->witness) : std::nullopt);
  row.add("gaussian_physical", gaussian ? Cell(gaussian->physicality) : Cell());
  for (const Witness& witness : prediction.standard_criteria)
    add_witness(row, witness.name, witness.value);
  const std::optional<Bounded>& negativity = prediction.negativity;
  row.add("negativity", negativity ? Cell(negativity->value) : Cell());
  row.add("negativity_detected", negativity ? Cell(negativity->value > negativity->error) : Cell());
  row.add("detected", prediction.witnesses.empty() ? Cell() : Cell(prediction.detected()));
  row.add("p3_imag", p3_imag);
  row.add("truncation", moments.truncation);
  const std::optional<Purities>& purities = prediction.purities;
  row.add("purity_a", purities ? Cell(purities->alice) : Cell());
  row.add("purity_b", purities ? Cell(purities->bob) : Cell());
  add_witness(row, "purity", purities ? std::optional(purities->witness) : std::nullopt);
  row.add("negativity_bound", prediction.negativity_bound);
  for (const ProtocolKind* kind : protocol_kinds()) {
    if (kind->predicted != nullptr && prediction.*kind->predicted)
      add_witness(row, kind->witness, prediction.*kind->predicted);
  }
}

/// The Gaussian bounds are offered only where some point is Gaussian.
void drop_unused_gaussian_columns(Table& table) {
  const auto first =
      std::find(table.columns.begin(), table.columns.end(), "gaussian") - table.columns.begin();
  if (std::any_of(table.rows.begin(), table.rows.end(),
                  [&](const auto& row) { return row[first] != Cell(); }))
    return;
  table.columns.erase(table.columns.begin() + first, table.columns.begin() + first + 3);
  for (auto& row : table.rows) row.erase(row.begin() + first, row.begin() + first + 3);
}

std::string exact_verdict(const Table& table) {
  const auto count = [&](std::string_view column) { return rows_with(table, column, true); };
  if (rows_with(table, "detected", Cell()) == table.rows.size())
    return "The criteria need orders 2 and 3 in measure.orders.";
  if (table.rows.size() > 1) {
    return fmt::format("The moments detect entanglement at {} of {} points; {} have negativity.",
                       count("detected"), table.rows.size(), count("negativity_detected"));
  }
  if (count("detected") > 0) {
    return table.at(0, "negativity") == Cell(0.0)
               ? "False detection: the state has no negativity, and the copies or the apparatus "
                 "mislead the criteria."
               : "The moments detect entanglement.";
  }
  return count("negativity_detected") > 0
             ? "The state is entangled, but these moments do not detect it; higher orders may."
             : "No entanglement is detected.";
}

void conclude_exact(Table& table) {
  drop_unused_gaussian_columns(table);
  table.brief = {"p2", "p3", "optimal", "negativity", "detected"};
  for (const std::string_view name : standard_criteria_names)
    table.brief.push_back(fmt::format("{}_detected", name));
  table.summary = {exact_verdict(table)};
  for (const ProtocolKind* kind : protocol_kinds()) {
    if (kind->predicted == nullptr || !table.has(kind->witness)) continue;
    table.brief.emplace_back(kind->witness);
    const std::size_t negative = rows_with(table, fmt::format("{}_detected", kind->witness), true);
    table.summary.push_back(
        fmt::format("The {} protocol's witness, with its errors and the apparatus allowed for, {}. "
                    "A plan tells how many runs would certify.",
                    kind->adjective,
                    table.rows.size() > 1 ? fmt::format("detects at {} points", negative)
                    : negative > 0        ? "detects entanglement"
                                          : "detects nothing"));
  }
}

}  // namespace

Table to_table(const Prediction& prediction) {
  Table table{{}, {{}}};
  add_prediction({table, 0}, prediction);
  conclude_exact(table);
  table.meta["notes"] = list_of(prediction.notes);
  return table;
}

Table exact(const Study& study, const ExactOptions& options, const Control& control) {
  Activity activity("exact", control);
  static_cast<void>(shchukin_vogel_argument.checked_whole(options.shchukin_vogel_order));
  const Points points(study);
  Table table =
      table_of_points(points, [&](const RowBuilder& row, const Point& point, std::size_t) {
        add_prediction(row, predict(point.copies, point.apparatus,
                                    {points.orders(), point.tolerance, options.compare,
                                     options.shchukin_vogel_order, point.protocol}));
      });
  conclude_exact(table);
  describe(activity, table.meta);
  return table;
}

}  // namespace ptm
