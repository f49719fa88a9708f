#include "app/config/noise_table.hpp"

#include <algorithm>
#include <array>

namespace ptm {
namespace {

const Keys<Noise>& noise_entry_keys() {
  using namespace noise_arguments;
  static constexpr std::array<std::string_view, 4> scopes{"copy", "run", "repetition", "time"};
  static constexpr std::array<std::string_view, 2> bounds{"clip", "truncate"};
  static const Keys<Noise> keys{
      key(sigma, &Noise::sigma, Need::optional, "The standard deviation of the parameter at PATH"),
      key(relative, &Noise::relative, Need::optional,
          "In place of `sigma`: a share of the parameter's size"),
      key("per", scopes, &Noise::per, "How often the noise is drawn anew"),
      key("bounds", bounds, &Noise::bounds,
          "Whether a draw outside the range is moved to its end, or drawn again"),
      {{"correlation", "number", "none", "above 0",
        "For `per = \"time\"`: the runs in which the autocorrelation falls to 1/e"},
       [](const Section& table, Noise& to) {
         if (table.has("correlation") != (to.per == Per::time)) {
           table.fail("correlation",
                      to.per == Per::time
                          ? "`per = \"time\"` needs it; give the correlation time, in runs"
                          : "it needs `per = \"time\"`; add that, or remove it");
         }
         if (to.per == Per::time) to.correlation = table.real(correlation);
       }}};
  return keys;
}

Noise read_noise_entry(const Section& entry) {
  noise_entry_keys().expect(entry);
  if (entry.has("relative") == entry.has("sigma"))
    entry.fail("", "give exactly one of `sigma` and `relative`");
  return noise_entry_keys().values(entry);
}

void collect_noise(const Section& table, const std::string& prefix,
                   std::vector<NoiseEntry>& entries) {
  for (const std::string& key : table.own_keys()) {
    const Value& value = table.value(key);
    if (!value.is_table())
      table.fail(key, "write noise as { sigma = 0.05 } or { relative = 0.05 }");
    const auto is_table = [](const Value& item) { return item.is_table(); };
    if (prefix.empty() || std::any_of(value.items().begin(), value.items().end(), is_table)) {
      collect_noise(table.table(key), prefix + key + '.', entries);
    } else {
      entries.push_back({prefix + key, value.line(), read_noise_entry(table.table(key))});
    }
  }
}

}  // namespace

std::vector<NoiseEntry> read_noise(const Section& noise) {
  std::vector<NoiseEntry> entries;
  collect_noise(noise, "", entries);
  return entries;
}

void describe_noise_keys(KeyDescriptions& all) { noise_entry_keys().describe(all, "noise.PATH."); }

}  // namespace ptm
