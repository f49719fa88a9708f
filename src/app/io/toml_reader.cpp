#include "app/io/toml_reader.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>

#include "ptm/error.hpp"

namespace ptm {
namespace {

Value from_toml_node(const toml::node& node, std::string_view name) {
  Value value;
  if (const auto* table = node.as_table()) {
    std::vector<std::pair<const toml::key*, const toml::node*>> entries;
    for (const auto& [key, child] : *table) entries.emplace_back(&key, &child);
    std::sort(entries.begin(), entries.end(), [](const auto& left, const auto& right) {
      return left.first->source().begin < right.first->source().begin;
    });
    value = Value::table();
    for (const auto& [key, child] : entries) value[key->str()] = from_toml_node(*child, name);
  } else if (const auto* array = node.as_array()) {
    value = Value::list();
    for (const toml::node& item : *array) value.items().push_back(from_toml_node(item, name));
  } else if (node.is_integer()) {
    value = node.as_integer()->get();
  } else if (node.is_floating_point()) {
    value = node.as_floating_point()->get();
  } else if (node.is_boolean()) {
    value = node.as_boolean()->get();
  } else if (node.is_string()) {
    value = node.as_string()->get();
  } else {
    throw InputError(fmt::format("{}:{}: no key takes a date or a time; use a number or quotes",
                                 name, node.source().begin.line));
  }
  value.set_line(static_cast<int>(node.source().begin.line));
  return value;
}

}  // namespace

Value parse_toml(std::string_view text, std::string_view name) {
  try {
    return from_toml_node(toml::parse(text), name);
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format(
        "{}:{}: broken TOML at line {}, column {}: {}. Write key = value, with words in straight "
        "quotes and numbers with a decimal point",
        name, error.source().begin.line, error.source().begin.line, error.source().begin.column,
        error.description()));
  }
}

}  // namespace ptm
