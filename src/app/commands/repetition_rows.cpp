#include "app/commands/repetition_rows.hpp"

#include <cerrno>
#include <cmath>
#include <ostream>
#include <utility>

#include "app/io/table_writer.hpp"
#include "ptm/error.hpp"

namespace ptm {

RepetitionRows::RepetitionRows(const RowList& list, Value meta, RepetitionSink& sink)
    : list_(list), sink_(sink) {
  const std::vector<std::string> names = list.study.protocol->estimate_names();
  width_ = names.size();
  tested_ = names.back() == "p_value";
  Table head{list.study.swept, {}, std::move(meta)};
  head.columns.insert(head.columns.end(), {"runs", "repetition"});
  head.key_columns = head.columns.size();
  head.columns.insert(head.columns.end(), names.begin(), names.end());
  if (tested_) head.columns.emplace_back("certified");
  sink.begin(head);
}

void RepetitionRows::operator()(std::size_t row, std::int64_t first,
                                std::span<const double> estimates) const {
  const RowRecord& record = list_.rows[row];
  std::vector<Cell> cells = list_.swept(row);
  cells.emplace_back(record.runs);
  const std::size_t lead = cells.size();
  for (; !estimates.empty(); estimates = estimates.subspan(width_)) {
    cells.resize(lead);
    cells.emplace_back(++first);
    for (const double value : estimates.first(width_))
      cells.push_back(std::isfinite(value) ? Cell(value) : Cell());
    if (tested_) cells.emplace_back(estimates[width_ - 1] <= record.level);
    sink_.add(cells);
  }
}

RepetitionWriter::RepetitionWriter(std::ostream& out, Format format) : out_(out), format_(format) {
  if (format != Format::csv && format != Format::json)
    throw ArgumentError("repetitions_out",
                        "single repetitions are written as text; use .csv or .json");
}

void RepetitionWriter::begin(const Table& head) {
  head_ = head;
  put(format_ == Format::csv ? csv_header(head) : json_opening(head));
}

void RepetitionWriter::add(std::span<const Cell> row) {
  if (format_ == Format::csv) return put(csv_row(row));
  put((std::exchange(empty_, false) ? "" : ",") + json_row(head_, row));
}

void RepetitionWriter::end() {
  if (format_ == Format::json) put(json_closing);
}

void RepetitionWriter::put(std::string_view text) {
  if (out_ << text) return;
  // Each thread has an `errno` of its own, and a stream that has failed sets none.
  if (cause_ == 0) cause_ = errno != 0 ? errno : EIO;
  throw std::ios_base::failure("cannot write the repetitions", {cause_, std::generic_category()});
}

}  // namespace ptm
