#include "app/commands/oversized_rows.hpp"

#include <fmt/format.h>

#include "base/runtime/activity.hpp"
#include "ptm/error.hpp"

namespace ptm {

void OversizedRows::add(std::size_t row, const std::string& reason) {
  const std::lock_guard lock(mutex_);
  if (count_++ > 0 && row > first_) return;
  first_ = row;
  reason_ = reason;
}

void OversizedRows::refuse_if_all(std::size_t tried) const {
  if (count_ > 0 && count_ == tried) throw TooLarge(reason_);
}

void OversizedRows::tell(std::size_t rows) const {
  if (count_ == 0) return;
  note(fmt::format("{} of {} rows {} {}", count_, rows,
                   count_ > 1 ? "are too large and stay empty. The first is"
                              : "is too large and stays empty. It is",
                   reason_));
}

}  // namespace ptm
