#include "app/records/record_feed.hpp"

#include <fmt/format.h>

#include "base/runtime/activity.hpp"

namespace ptm {

void RecordFeed::begin(const RecordLayout& own) {
  layout = own;
  Recording recording{layout.name, layout.order, !layout.count_field};
  for (const DetectorColumn& column : layout.detectors)
    recording.detectors.push_back(
        {column.side, column.port, column.has_mode ? column.name : column.port_name()});
  stream_.begin(std::move(recording));
}

std::int64_t RecordFeed::end() {
  const std::int64_t runs = stream_.end(lacks_first_ports_);
  if (runs == 0) throw NoRecords(fmt::format("{}: there are no runs; check the file", layout.name));
  if (lacks_first_ports_)
    note(fmt::format("{}: port 1 does not always hold a count, so it is left out of the checks",
                     layout.name));
  if (!layout.order_given && !layout.circuit_field && layout.source != RecordLayout::Source::given)
    check_last_port();
  return runs;
}

void RecordFeed::check_last_port() const {
  const auto& [by_port, largest] = stream_.light();
  // Every port after the first is equally bright, so chance would do this less than once in 1e9.
  constexpr double telling_clicks = 30;
  if (by_port.back() > 0 ||
      by_port[1] <= telling_clicks * static_cast<double>(largest[0] + largest[1]))
    return;
  int used = layout.order;
  while (by_port[used - 1] == 0) --used;
  std::vector<std::string> roles = layout.roles();
  for (const DetectorColumn& detector : layout.detectors) {
    if (detector.port > used) roles[detector.field] = "-";
  }
  throw InputError(
      fmt::format("{}: the ports after {} are always 0. If these are runs of {} copies, add {} or "
                  "--order {}; else those detectors were off",
                  layout.name, used, used, columns_flag(roles), used));
}

}  // namespace ptm
