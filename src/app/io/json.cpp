#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <cmath>
#include <limits>

#include "ptm/error.hpp"
#include "ptm/value.hpp"

namespace ptm {
namespace {

using Json = nlohmann::ordered_json;
constexpr int max_json_depth = 64;

Json as_json(const Value& value) {
  if (value.is_table()) {
    Json object = Json::object();
    for (std::size_t i = 0; i < value.keys().size(); ++i) {
      object[value.keys()[i]] = as_json(value.items()[i]);
    }
    return object;
  }
  if (value.is_list()) {
    Json array = Json::array();
    for (const Value& item : value.items()) array.push_back(as_json(item));
    return array;
  }
  if (const auto* real = std::get_if<double>(&value.cell())) return *real + 0.0;
  if (const auto* whole = std::get_if<std::int64_t>(&value.cell())) return *whole;
  if (const auto* flag = std::get_if<bool>(&value.cell())) return *flag;
  if (value.is_text()) return value.text();
  return nullptr;
}

Value as_value(const Json& json, int depth) {
  if (depth > max_json_depth) {
    throw InputError(fmt::format("the JSON is nested more than {} levels deep", max_json_depth));
  }
  if (json.is_object()) {
    Value table = Value::table();
    for (const auto& item : json.items()) table[item.key()] = as_value(item.value(), depth + 1);
    return table;
  }
  if (json.is_array()) {
    Value list = Value::list();
    for (const Json& item : json) list.items().push_back(as_value(item, depth + 1));
    return list;
  }
  const bool too_large = json.is_number_unsigned() &&
                         json.get<std::uint64_t>() > std::numeric_limits<std::int64_t>::max();
  if (json.is_number_float() || too_large) return json.get<double>();
  if (json.is_number_integer()) return json.get<std::int64_t>();
  if (json.is_boolean()) return json.get<bool>();
  if (json.is_string()) return json.get<std::string>();
  return {};
}

}  // namespace

std::string to_json(const Value& value) {
  return as_json(value).dump(-1, ' ', false, Json::error_handler_t::replace);
}

Value from_json(std::string_view text) {
  try {
    return as_value(Json::parse(text), 0);
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    throw InputError(fmt::format("broken JSON:{}", message.substr(message.find(']') + 1)));
  }
}

}  // namespace ptm
