#include "app/config/source_keys.hpp"

#include <fmt/format.h>

#include <charconv>

#include "app/config/shared_parts.hpp"
#include "app/config/state_keys.hpp"
#include "base/runtime/text.hpp"
#include "physics/channels/loss.hpp"
#include "physics/channels/phase_diffusion.hpp"
#include "ptm/channels.hpp"

namespace ptm {
namespace {

/// A parameter that is given for both sides, or for each with `_a` and `_b`.
struct SidedKey {
  std::string_view name;
  std::array<Argument, 2> sides;

  /// How far up among the inherited tables a side's value stands; empty if nowhere.
  [[nodiscard]] std::optional<int> depth(const Section& table, int side) const {
    if (!table.may_have(name)) return {};
    const auto special = table.depth_of(sides[side].name), general = table.depth_of(name);
    return special && general ? std::min(special, general) : special ? special : general;
  }

  [[nodiscard]] Noisy read(const Section& table, int side, double fallback) const {
    if (table.depth_of(name) == 0 && table.depth_of(sides[0].name) == 0 &&
        table.depth_of(sides[1].name) == 0)
      table.fail(name, fmt::format("has no effect beside {} and {}; remove it, or one of those",
                                   sides[0].name, sides[1].name));
    return table.noisy_either(sides[side], name, fallback);
  }

  [[nodiscard]] KeyDescription description(double fallback, std::string_view meaning) const {
    return number_description({name, sides[0].range}, "parameter", fallback, meaning);
  }
};

template <class Target>
Key<Target> both_sides_key(const SidedKey& key, const std::array<Noisy Target::*, 2>& members,
                           std::string_view meaning) {
  static const Target defaults{};
  const double fallback = (defaults.*members[0]).value;
  return {key.description(fallback, meaning), [=](const Section& table, Target& to) {
            if (!table.may_have(key.name)) return;
            for (int side = 0; side < 2; ++side)
              to.*members[side] = key.read(table, side, fallback);
          }};
}

template <class Target>
Key<Target> one_side_key(const Argument& argument, std::string_view whose) {
  const std::string_view general = argument.name.substr(0, argument.name.size() - 2);
  return {{std::string(argument.name), "parameter", fmt::format("`{}`", general),
           range_text(argument.range), fmt::format("The same for {} alone", whose)}};
}

/// `[loss]`.
struct Path : Loss, PhaseDiffusion {};

constexpr SidedKey tau_key{"tau", {loss_arguments::tau_a, loss_arguments::tau_b}};
constexpr SidedKey db_key{"db", {loss_arguments::db_a, loss_arguments::db_b}};

/// A copy's own table may give in decibels what the general one gives as a transmission.
void read_transmissions(const Section& table, Path& to) {
  for (int side = 0; side < 2; ++side) {
    const auto as_db = db_key.depth(table, side);
    const auto as_tau = as_db ? tau_key.depth(table, side) : std::nullopt;
    if (as_db && as_db == as_tau) {
      table.fail(table.depth_of(db_key.name) == as_db ? db_key.name : db_key.sides[side].name,
                 fmt::format("{}'s loss is given as `tau` too; remove one of them",
                             side == 0 ? "Alice" : "Bob"));
    }
    if (as_db && (!as_tau || as_db < as_tau)) {
      (side == 0 ? to.db_a : to.db_b) = db_key.read(table, side, 0);
    } else {
      (side == 0 ? to.tau_a : to.tau_b) = tau_key.read(table, side, Loss().tau_a.value);
    }
  }
}

const Keys<Path>& loss_keys() {
  using namespace loss_arguments;
  using phase_arguments::sigma_a, phase_arguments::sigma_b;
  static const Keys<Path> keys{
      {tau_key.description(Loss().tau_a.value, "The transmission on each side"),
       read_transmissions},
      one_side_key<Path>(tau_a, "Alice"),
      one_side_key<Path>(tau_b, "Bob"),
      {db_key.description(0, "In place of `tau`: the loss in decibels")},
      one_side_key<Path>(db_a, "Alice"),
      one_side_key<Path>(db_b, "Bob"),
      both_sides_key<Path>({"thermal", {thermal_a, thermal_b}},
                           {&Path::thermal_a, &Path::thermal_b},
                           "The mean photon number of the mode that the loss mixes in"),
      one_side_key<Path>(thermal_a, "Alice"),
      one_side_key<Path>(thermal_b, "Bob"),
      both_sides_key<Path>({"phase_sigma", {sigma_a, sigma_b}},
                           {&Path::phase_sigma_a, &Path::phase_sigma_b},
                           "Phase diffusion on each side, in radians"),
      one_side_key<Path>(sigma_a, "Alice"),
      one_side_key<Path>(sigma_b, "Bob")};
  return keys;
}

State behind_loss(const State& prepared, const Path& path) {
  return diffuse_phase(lose(prepared, path), path);
}

State read_copy(const Section& state, const Section& loss) {
  loss_keys().expect(loss);
  const State prepared = read_state(state);
  return behind_loss(prepared, loss_keys().read(loss));
}

/// The copy of `[state]` and `[loss]` themselves.
State read_base_copy(const Section& study) {
  const Path path =
      shared_part(StudyPart::loss, study, [&] { return loss_keys().read(study.table("loss")); });
  return behind_loss(
      shared_part(StudyPart::state, study, [&] { return read_state(study.table("state")); }), path);
}

Copies typed_copies(const Section& study, const std::variant<State, std::vector<State>>& states) {
  for (const char* table : {"state", "copy"}) {
    if (study.has(table))
      study.fail(table, "a State takes the place of these keys; make another State to change it");
  }
  const Path loss = loss_keys().read(study.table("loss"));
  if (const State* all = std::get_if<State>(&states)) return behind_loss(*all, loss);
  // Copies count as identical only if they are one object, so equal ones must stay one.
  std::map<const Copy*, State> distinct;
  std::vector<State> each;
  for (const State& state : std::get<std::vector<State>>(states))
    each.push_back(distinct.try_emplace(&state.copy(), behind_loss(state, loss)).first->second);
  return Copies(each);
}

/// A copy of another family takes none of the first family's keys.
Section state_of_copy(const Section& own, const Section& base) {
  if (!own.has("family")) return own.inheriting(base);
  const Value& family = own.value("family");
  const bool same =
      family.is_text() && lower_case(family.text()) == lower_case(base.value("family").text());
  return same ? own.inheriting(base) : own;
}

/// The copies that have a table or noise of their own, by number.
std::map<int, State> read_numbered(const Section& study, int count) {
  const Section numbered = study.table("copy");
  std::vector<std::string> names = numbered.noise_keys();
  names.insert(names.end(), numbered.own_keys().begin(), numbered.own_keys().end());
  std::map<int, State> states;
  for (const std::string& name : names) {
    int number = 0;
    std::from_chars(name.data(), name.data() + name.size(), number);
    if (number < 1 || number > count || std::to_string(number) != name) {
      numbered.fail(name, fmt::format("the circuits use copies 1 to {}; use one of those numbers, "
                                      "or add a higher order to measure.orders",
                                      count));
    }
    if (states.contains(number)) continue;
    const Section own = numbered.table(name);
    own.expect_keys({"state", "loss"});
    // A copy that goes back to the defaults records no value, and still differs from the others.
    own.mark();
    states.emplace(number, read_copy(state_of_copy(own.table("state"), study.table("state")),
                                     own.table("loss").inheriting(study.table("loss"))));
  }
  return states;
}

}  // namespace

Copies read_copies(const Section& study, int count) {
  if (const auto& states = study.study().objects().states) return typed_copies(study, *states);
  const State base = read_base_copy(study);
  const std::map<int, State> numbered = read_numbered(study, count);
  return study.blaming_keys([&] {
    Copies copies(base);
    if (std::ssize(numbered) < count) {
      for (const auto& [number, state] : numbered) copies = copies.with(number, state);
      return copies;
    }
    // No copy is the base, so its range must not narrow a shared draw.
    std::vector<State> all;
    all.reserve(count);
    for (const auto& entry : numbered) all.push_back(entry.second);
    return Copies(all);
  });
}

void describe_source_keys(KeyDescriptions& all) {
  describe_state_keys(all);
  loss_keys().describe(all, "loss.");
  all.push_back({"copy.N.state", "table", "`state`", "", "The keys in which copy N differs"});
  all.push_back({"copy.N.loss", "table", "`loss`", "", "The same for its loss"});
}

}  // namespace ptm
