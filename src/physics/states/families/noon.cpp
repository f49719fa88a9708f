#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// The ket beside this many stray photons at Alice and at Bob.
StateForm with_strays(Ket ket, int at_alice, int at_bob) {
  for (Modes* modes : {&ket.modes_a, &ket.modes_b}) *modes = {{modes->sizes.front(), 2}, true};
  for (Ket::Entry& entry : ket.entries)
    entry = {2 * entry.a + at_alice, 2 * entry.b + at_bob, entry.value};
  return std::make_shared<const Ket>(std::move(ket));
}

}  // namespace

NoonFamily::NoonFamily(const Noon& arguments)
    : photons(static_cast<int>(noon_arguments::photons.checked_whole(arguments.photons))),
      alpha(noon_arguments::alpha.parameter(arguments.alpha)),
      phase(noon_arguments::phase.parameter(arguments.phase)),
      g2(noon_arguments::g2.parameter(arguments.g2)) {
  if (photons > 1 && !g2.always(0))
    throw ArgumentError(
        "g2", "it describes a source of single photons; use photons = 1, or leave it at 0");
}

void NoonFamily::for_each_parameter(const ParameterVisitor& visit) {
  visit(alpha);
  visit(phase);
  visit(g2);
}

std::vector<Component> NoonFamily::components(const Draws& draws) const {
  const double at_alice = draws.value(alpha);
  const Complex at_bob = std::polar(std::sqrt((1 - at_alice) * (1 + at_alice)), draws.value(phase));
  Ket ket{{{photons + 1}}, {{photons + 1}}, {{0, photons, at_bob}, {photons, 0, at_alice}}};
  std::erase_if(ket.entries, [](const Ket::Entry& entry) { return entry.value == 0.0; });
  if (!emits_strays()) return {{1, std::make_shared<const Ket>(std::move(ket))}};
  // The probability e of a second photon, from g2 = 2 e / (1 + e)^2. It is split like the first.
  const double drawn = draws.value(g2), second = drawn / (1 - drawn + std::sqrt(1 - 2 * drawn));
  return {{1 - second, with_strays(ket, 0, 0)},
          {second * at_alice * at_alice, with_strays(ket, 1, 0)},
          {second * std::norm(at_bob), with_strays(ket, 0, 1)}};
}

}  // namespace ptm
