#include "ptm/value.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ptm {

Value Value::list(std::vector<Value> items) {
  Value value;
  value.kind_ = Kind::list;
  value.items_ = std::move(items);
  return value;
}

Value Value::table() {
  Value value;
  value.kind_ = Kind::table;
  return value;
}

bool Value::is_number() const {
  return std::holds_alternative<double>(cell_) || std::holds_alternative<std::int64_t>(cell_);
}

double Value::number() const {
  if (const auto* whole = std::get_if<std::int64_t>(&cell_)) return static_cast<double>(*whole);
  return std::get<double>(cell_);
}

const Value* Value::find(std::string_view key) const {
  const auto found = std::find(keys_.begin(), keys_.end(), key);
  return found == keys_.end() ? nullptr : &items_[found - keys_.begin()];
}

Value& Value::operator[](std::string_view key) {
  if (!is_table()) *this = table();
  const auto found = std::find(keys_.begin(), keys_.end(), key);
  if (found != keys_.end()) return items_[found - keys_.begin()];
  keys_.emplace_back(key);
  return items_.emplace_back();
}

void Value::erase(std::string_view key) {
  const auto found = std::find(keys_.begin(), keys_.end(), key);
  if (found == keys_.end()) return;
  items_.erase(items_.begin() + (found - keys_.begin()));
  keys_.erase(found);
}

std::string to_text(const Cell& cell) {
  if (const auto* real = std::get_if<double>(&cell)) {
    return std::isfinite(*real) ? fmt::to_string(*real + 0.0) : "";  // adding 0 turns -0 into 0
  }
  if (const auto* whole = std::get_if<std::int64_t>(&cell)) return fmt::to_string(*whole);
  if (const auto* flag = std::get_if<bool>(&cell)) return *flag ? "true" : "false";
  if (const auto* text = std::get_if<std::string>(&cell)) return *text;
  return "";
}

}  // namespace ptm
