#include "physics/optics/enumeration/operator_route.hpp"

#include <algorithm>

#include "base/runtime/activity.hpp"
#include "physics/optics/enumeration/scattering.hpp"
#include "physics/optics/product_blocks.hpp"

namespace ptm {
namespace {

constexpr double negligible_product = 1e-18;
constexpr double max_choice_visits = 4e6;
constexpr std::size_t choices_per_batch = 256;
/// An entry of an outer product is two real multiplications in a matrix product, at twice the rate.
constexpr double outer_product_cell = 0.25;
/// A term's surplus is its ket's photons less its bra's. Surpluses add up like a normal variable,
/// so the share of products that conserve photons is about this over their range.
constexpr double conserving_share_times_range = 4;
/// Below this, threads cost more than they save.
constexpr double threaded_work = 1e5;

struct OperatorEntry {
  int ket, bra;
  Complex value;
};

/// Bounds on a term or a product of terms, to rule out those that cannot contribute.
struct TermBounds {
  double size = 1;
  struct Side {
    int least_ket = 0, least_bra = 0, least_surplus = 0, most_surplus = 0, most_ket = 0;
    double entries = 1;
  };
  std::array<Side, 2> sides;

  TermBounds operator+(const TermBounds& other) const {
    TermBounds sum{size * other.size, {}};
    for (int side = 0; side < 2; ++side) {
      const Side &a = sides[side], &b = other.sides[side];
      sum.sides[side] = {a.least_ket + b.least_ket,         a.least_bra + b.least_bra,
                         a.least_surplus + b.least_surplus, a.most_surplus + b.most_surplus,
                         a.most_ket + b.most_ket,           a.entries * b.entries};
    }
    return sum;
  }
};

struct ProductTerm {
  std::array<std::vector<OperatorEntry>, 2> sides;
  TermBounds bounds;

  ProductTerm(const ProductBlock& block, Eigen::Index term) {
    constexpr int far = 1 << 20;  // above any photon number, and safe to add up
    for (int side = 0; side < 2; ++side) {
      TermBounds::Side own{far, far, far, -far, 0, 0};
      double size = 0;
      for (Eigen::Index i = 0; i < block.factors[side].rows(); ++i) {
        const auto [ket, bra] = block.labels[side][i];
        const Complex value = block.factors[side](i, term);
        if (value == 0.0) continue;
        sides[side].push_back({ket, bra, value});
        own = {std::min(own.least_ket, ket),
               std::min(own.least_bra, bra),
               std::min(own.least_surplus, ket - bra),
               std::max(own.most_surplus, ket - bra),
               std::max(own.most_ket, ket),
               own.entries + 1};
        size += std::abs(value);
      }
      bounds.sides[side] = own;
      bounds.size *= size;
    }
  }
};

class OperatorEnumeration {
 public:
  OperatorEnumeration(const std::vector<FockState>& states, std::vector<int> which,
                      const std::array<Station, 2>& stations, std::array<int, 2> cuts)
      : which_(std::move(which)),
        stations_(stations),
        cuts_(cuts),
        patterns_{Patterns(order() - 1, cuts[0]), Patterns(order() - 1, cuts[1])} {
    for (const FockState& state : states) {
      terms_.emplace_back();
      for (const ProductBlock& block : product_blocks(state, cuts)) {
        for (Eigen::Index term = 0; term < block.terms(); ++term)
          terms_.back().emplace_back(block, term);
      }
    }
    for (int side = 0; side < 2; ++side) {
      for (const int state : which_) {
        int most = 0;
        for (const ProductTerm& term : terms_[state])
          most = std::max(most, term.bounds.sides[side].most_ket);
        most_[side].push_back(most);
      }
    }
    std::vector<int> chosen;
    choose(chosen, {});
  }

  [[nodiscard]] Route cost() const {
    if (visits_ > max_choice_visits) return {};
    Route route = table_cost(stations_[0].ports(), cuts_);
    route.work += response_work_ + outer_product_cell * static_cast<double>(choice_count()) *
                                       static_cast<double>(rows(0)) * static_cast<double>(rows(1));
    for (int side = 0; side < 2; ++side) {
      const std::vector<double> inputs = input_counts(most_[side], cuts_[side]);
      for (int photons = 0; photons <= cuts_[side]; ++photons) {
        const double amplitudes = inputs[photons] * patterns_[side].size(photons);
        route.work += amplitudes * order() * (order() + 1);
        route.bytes += amplitudes * sizeof(Complex);
      }
    }
    return route;
  }

  [[nodiscard]] Counts counts() const {
    Counts table{cuts_, RealMatrix::Zero(rows(0), rows(1))};
    const std::array sectors{all_sectors(stations_[0].transfer({}), patterns_[0], most_[0]),
                             all_sectors(stations_[1].transfer({}), patterns_[1], most_[1])};
    Phase phase(static_cast<double>(choice_count()), "terms");
    for (std::size_t first = 0; first < choice_count(); first += choices_per_batch) {
      const std::size_t count = std::min(choices_per_batch, choice_count() - first);
      // Only the real part of each outer product survives, so real and imaginary parts are columns.
      std::array<RealMatrix, 2> parts;
      for (int side = 0; side < 2; ++side) {
        Matrix responses = Matrix::Zero(rows(side), static_cast<Eigen::Index>(count));
        const auto respond = [&](std::size_t i) {
          add_response(
              {side, first + i, sectors[side], responses.col(static_cast<Eigen::Index>(i))},
              order() - 1, {});
        };
        parallel_for(response_work_ > threaded_work ? count : 0, respond);
        for (std::size_t i = 0; response_work_ <= threaded_work && i < count; ++i) respond(i);
        parts[side].resize(responses.rows(), 2 * responses.cols());
        parts[side] << responses.real(), (side == 0 ? 1 : -1) * responses.imag();
      }
      constexpr Eigen::Index width = 256;
      parallel_for((parts[1].rows() + width - 1) / width, [&](std::size_t task) {
        const Eigen::Index start = static_cast<Eigen::Index>(task) * width;
        const Eigen::Index columns = std::min(width, parts[1].rows() - start);
        table.probabilities.middleCols(start, columns) +=
            multiply_real(parts[0], parts[1].middleRows(start, columns).transpose());
      });
      phase.advance(static_cast<double>(count));
    }
    return table;
  }

 private:
  /// The diagonal of one side's output operator for one choice, by pattern.
  struct SideResponse {
    int side;
    std::size_t choice;
    const std::vector<Sector>& sectors;
    Matrix::ColXpr sum;
  };
  struct Partial {
    int kets = 0, bras = 0;  ///< photons so far
    int ket_index = 0, bra_index = 0;
    Complex weight = 1;
  };

  [[nodiscard]] int order() const { return static_cast<int>(which_.size()); }
  [[nodiscard]] std::size_t choice_count() const { return choices_.size() / order(); }
  [[nodiscard]] Eigen::Index rows(int side) const {
    return std::llround(pattern_count(stations_[side].ports(), cuts_[side]));
  }

  void choose(std::vector<int>& chosen, const TermBounds& bounds) {
    const bool complete = std::ssize(chosen) == order();
    if (++visits_ > max_choice_visits || bounds.size < negligible_product) return;
    for (int side = 0; side < 2; ++side) {
      const TermBounds::Side& own = bounds.sides[side];
      if (std::max(own.least_ket, own.least_bra) > cuts_[side]) return;
      if (complete && (own.least_surplus > 0 || own.most_surplus < 0)) return;
    }
    if (complete) return accept(chosen, bounds);
    const std::vector<ProductTerm>& next = terms_[which_[chosen.size()]];
    for (std::size_t term = 0; term < next.size(); ++term) {
      chosen.push_back(static_cast<int>(term));
      choose(chosen, bounds + next[term].bounds);
      chosen.pop_back();
    }
  }

  void accept(const std::vector<int>& chosen, const TermBounds& bounds) {
    choices_.insert(choices_.end(), chosen.begin(), chosen.end());
    for (int side = 0; side < 2; ++side) {
      const TermBounds::Side& own = bounds.sides[side];
      const int least = std::max(own.least_ket, own.least_bra);
      const int top = std::max(least, std::min(own.most_ket, cuts_[side]));
      const double below_cut =
          std::pow((top - least + 1.0) / (std::max(own.most_ket, top) - least + 1), order() - 1);
      const double conserving =
          1 / (1 + (own.most_surplus - own.least_surplus) / conserving_share_times_range);
      // Sectors grow with their photons, so the typical one lies two thirds up the range.
      response_work_ +=
          static_cast<double>(rows(side)) +
          own.entries * below_cut * conserving * patterns_[side].size((least + 2 * top) / 3);
    }
  }

  /// Runs over the entries from the last copy to the first, the order in which indices add up.
  void add_response(SideResponse response, int copy, Partial partial) const {
    const int side = response.side;
    if (copy >= 2) interruption_point();
    for (const OperatorEntry& entry :
         terms_[which_[copy]][choices_[response.choice * order() + copy]].sides[side]) {
      const int kets = partial.kets + entry.ket, bras = partial.bras + entry.bra;
      if (std::max(kets, bras) > cuts_[side] || (copy == 0 && kets != bras)) continue;
      const Complex weight = times(partial.weight, entry.value);
      if (copy > 0) {
        add_response(response, copy - 1,
                     {kets, bras, partial.ket_index + patterns_[side].term(copy - 1, kets),
                      partial.bra_index + patterns_[side].term(copy - 1, bras), weight});
        continue;
      }
      const Sector& sector = response.sectors[kets];
      const auto ket = sector.amplitudes.col(sector.column_of[partial.ket_index]);
      const auto bra = sector.amplitudes.col(sector.column_of[partial.bra_index]);
      response.sum.segment(sector_start(stations_[side], kets), ket.size()) +=
          weight * ket.cwiseProduct(bra.conjugate());
    }
  }

  std::vector<int> which_;
  std::array<Station, 2> stations_;
  std::array<int, 2> cuts_;
  std::array<Patterns, 2> patterns_;
  std::vector<std::vector<ProductTerm>> terms_;
  std::array<std::vector<int>, 2> most_;
  std::vector<int> choices_;  ///< a term for each copy, choice after choice
  double response_work_ = 0, visits_ = 0;
};

}  // namespace

Route operator_route(const std::vector<FockState>& states, const std::vector<int>& which,
                     const std::array<Station, 2>& stations, std::array<int, 2> cuts) {
  return route_of<OperatorEnumeration>(states, which, stations, cuts);
}

}  // namespace ptm
