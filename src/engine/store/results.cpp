#include "engine/store/results.hpp"

#include <fmt/format.h>

#include "base/runtime/activity.hpp"

namespace ptm {

void JobRecord::adopt(const JobRecord& other) {
  if (moments.empty()) moments = other.moments;
  for (Piece& piece : other.ledger.pieces()) ledger.adopt(std::move(piece));
}

Summary summary_of(const StudyRecord& study, const RowRecord& row, const JobRecord& job) {
  const RowTotals sums = job.ledger.sum(study.repetitions, *study.protocol, row.level);
  for (const std::string& name : sums.missing) {
    note(fmt::format("`{}` is left empty where the stored repetitions lack it; a new store gets it",
                     name));
  }
  Summary summary{row.runs, sums.repetitions, study.seed, row.method};
  study.protocol->summarize(sums, job.moments, summary);
  return summary;
}

}  // namespace ptm
