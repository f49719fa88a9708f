// A superposition of Fock states, given term by term.

#include <fmt/format.h>

#include <map>

#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

class FockFamily final : public Family {
 public:
  explicit FockFamily(const std::vector<FockTerm>& terms) {
    using fock_arguments::amplitude, fock_arguments::photons;
    for (const FockTerm& term : terms) {
      // The two parts are the third and fourth items of a term.
      const std::size_t number = terms_.size() + 1;
      terms_.push_back(
          {{photons.checked_whole(term.photons_a), photons.checked_whole(term.photons_b)},
           amplitude.parameter(term.real, fmt::format("{}.3", number)),
           amplitude.parameter(term.imaginary, fmt::format("{}.4", number))});
    }
    if (superposition({}).entries.empty())
      throw UndefinedState("terms", "the amplitudes add up to nothing; give one that is not 0");
  }

  void for_each_parameter(const ParameterVisitor& visit) override {
    for (Term& term : terms_) {
      visit(term.real);
      visit(term.imaginary);
    }
  }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    return {{1, std::make_shared<const Ket>(superposition(draws))}};
  }

 private:
  struct Term {
    std::pair<int, int> photons;
    Parameter real, imaginary;
  };

  /// Returns the normalised sum of the terms, which has no entries if they cancel.
  [[nodiscard]] Ket superposition(const Draws& draws) const {
    std::map<std::pair<int, int>, Complex> amplitudes;
    for (const Term& term : terms_)
      amplitudes[term.photons] += Complex(draws.value(term.real), draws.value(term.imaginary));
    Ket ket{{{1}}, {{1}}};
    double norm = 0;
    for (const auto& [photons, amplitude] : amplitudes) {
      if (amplitude == 0.0) continue;
      ket.entries.push_back({photons.first, photons.second, amplitude});
      ket.modes_a.sizes[0] = std::max(ket.modes_a.sizes[0], photons.first + 1);
      ket.modes_b.sizes[0] = std::max(ket.modes_b.sizes[0], photons.second + 1);
      norm = std::hypot(norm, std::abs(amplitude));
    }
    for (Ket::Entry& entry : ket.entries) entry.value /= norm;
    return ket;
  }

  std::vector<Term> terms_;
};

}  // namespace

Model<Family> fock_family(const std::vector<FockTerm>& terms) { return FockFamily(terms); }

}  // namespace ptm
