#include "physics/optics/enumeration/ket_route.hpp"

#include <algorithm>
#include <map>

#include "base/runtime/activity.hpp"
#include "physics/optics/enumeration/mesh_scattering.hpp"

namespace ptm {
namespace {

constexpr double negligible_amplitude = 1e-14;
constexpr std::size_t max_ket_products = 100'000;

/// One term of a ket.
struct VectorPair {
  std::size_t ket;
  std::array<Vector, 2> sides;
  std::array<std::vector<double>, 2> numbers;  ///< the squared sizes of the entries
};

/// A choice of one term for each copy.
struct KetProduct {
  std::vector<const VectorPair*> terms;
  std::size_t kets = 0;  ///< products interfere if they come from the same kets
  /// The squared norm of each side's vector in each sector.
  std::array<std::vector<double>, 2> numbers{std::vector{1.0}, std::vector{1.0}};
};

std::vector<VectorPair> vector_pairs(const std::vector<Ket>& kets, std::array<int, 2> cuts) {
  std::vector<VectorPair> pairs;
  for (std::size_t index = 0; index < kets.size(); ++index) {
    const Ket& ket = kets[index];
    Matrix matrix = Matrix::Zero(std::min(ket.modes_a.dimension(), cuts[0] + 1),
                                 std::min(ket.modes_b.dimension(), cuts[1] + 1));
    for (const Ket::Entry& entry : ket.entries) {
      if (entry.a <= cuts[0] && entry.b <= cuts[1]) matrix(entry.a, entry.b) = entry.value;
    }
    const Factors factors = low_rank_factors(std::move(matrix), negligible_amplitude);
    for (Eigen::Index term = 0; term < factors.left.cols(); ++term) {
      VectorPair pair{index, {factors.left.col(term), factors.right.row(term).transpose()}, {}};
      for (int side = 0; side < 2; ++side) {
        for (const Complex value : pair.sides[side]) pair.numbers[side].push_back(std::norm(value));
      }
      pairs.push_back(std::move(pair));
    }
  }
  return pairs;
}

double largest(const std::vector<double>& values) {
  return *std::max_element(values.begin(), values.end());
}

/// One side's output vectors in one sector, for the products that have any there.
struct SectorVectors {
  std::vector<int> column_of;
  Matrix columns;
};

class KetEnumeration {
 public:
  KetEnumeration(const std::vector<std::vector<Ket>>& copies,
                 const std::array<Station, 2>& stations, std::array<int, 2> cuts)
      : stations_(stations), cuts_(cuts), order_(static_cast<int>(copies.size())) {
    for (const std::vector<Ket>& kets : copies) {
      pairs_.push_back(vector_pairs(kets, cuts));
      for (int side = 0; side < 2; ++side) {
        Eigen::Index size = 1;
        for (const VectorPair& pair : pairs_.back()) size = std::max(size, pair.sides[side].size());
        most_[side].push_back(static_cast<int>(size) - 1);
      }
    }
    products_.emplace_back();
    for (int copy = 0; copy < order_ && !too_many(); ++copy) extend(copy, copies[copy].size());
    std::stable_sort(
        products_.begin(), products_.end(),
        [](const KetProduct& left, const KetProduct& right) { return left.kets < right.kets; });
  }

  [[nodiscard]] bool too_many() const { return products_.size() > max_ket_products; }

  [[nodiscard]] Route cost() const {
    if (too_many()) return {};
    Route route = table_cost(stations_[0].ports(), cuts_);
    std::array<std::vector<double>, 2> sizes;
    for (int side = 0; side < 2; ++side) {
      for (int photons = 0; photons <= cuts_[side]; ++photons)
        sizes[side].push_back(pattern_count(order_ - 1, photons));
      route.work += order_ * (order_ - 1) * std::pow(cuts_[side], 3);
    }
    for (const KetProduct& product : products_) {
      std::array<double, 2> lengths{};
      for (int side = 0; side < 2; ++side) {
        for (int photons = 0; photons <= cuts_[side]; ++photons) {
          if (!reaches(product, side, photons)) continue;
          lengths[side] += sizes[side][photons];
          route.work += sizes[side][photons] * order_ * (photons + 2);
        }
      }
      route.work += lengths[0] * lengths[1];
      route.bytes += (lengths[0] + lengths[1]) * sizeof(Complex);
    }
    return route;
  }

  [[nodiscard]] Counts counts() const {
    std::array<std::vector<SectorVectors>, 2> vectors;
    parallel_for(2, [&](std::size_t side) { vectors[side] = scattered(static_cast<int>(side)); });
    Counts table{cuts_,
                 RealMatrix::Zero(std::llround(pattern_count(stations_[0].ports(), cuts_[0])),
                                  std::llround(pattern_count(stations_[1].ports(), cuts_[1])))};
    // A task owns some of Bob's patterns, so the order of the sums does not depend on threads.
    constexpr Eigen::Index width = 64;
    const Eigen::Index tasks = (vectors[1].back().columns.rows() + width - 1) / width;
    Phase phase(static_cast<double>(tasks), "blocks of patterns");
    parallel_for(tasks, [&](std::size_t task) {
      const Eigen::Index first = static_cast<Eigen::Index>(task) * width;
      for (int at_bob = 0; at_bob <= cuts_[1]; ++at_bob) {
        const Eigen::Index count = std::min(width, vectors[1][at_bob].columns.rows() - first);
        for (int at_alice = 0; at_alice <= cuts_[0] && count > 0; ++at_alice) {
          join({&vectors[0][at_alice], &vectors[1][at_bob]}, {at_alice, at_bob}, first, count,
               table.probabilities);
        }
      }
      phase.advance(1);
    });
    return table;
  }

 private:
  static bool reaches(const KetProduct& product, int side, int photons) {
    return photons < std::ssize(product.numbers[side]) &&
           product.numbers[side][photons] * largest(product.numbers[1 - side]) >
               negligible_amplitude * negligible_amplitude;
  }

  void extend(int copy, std::size_t kets) {
    std::vector<KetProduct> longer;
    for (const KetProduct& product : products_) {
      interruption_point();
      for (const VectorPair& pair : pairs_[copy]) {
        KetProduct next{product.terms,
                        product.kets * kets + pair.ket,
                        {convolved(product.numbers[0], pair.numbers[0], cuts_[0]),
                         convolved(product.numbers[1], pair.numbers[1], cuts_[1])}};
        if (std::sqrt(largest(next.numbers[0]) * largest(next.numbers[1])) < negligible_amplitude)
          continue;
        next.terms.push_back(&pair);
        longer.push_back(std::move(next));
      }
      if (longer.size() > max_ket_products) break;
    }
    products_ = std::move(longer);
  }

  [[nodiscard]] std::vector<SectorVectors> scattered(int side) const {
    const Patterns patterns(order_ - 1, cuts_[side]);
    MeshScattering mesh(stations_[side].mesh({}), patterns, most_[side]);
    std::vector<SectorVectors> result;
    Phase phase(cuts_[side] + 1, "photon numbers");
    for (int photons = 0; photons <= cuts_[side]; ++photons) {
      std::vector<const KetProduct*> present;
      SectorVectors& vectors = result.emplace_back();
      for (const KetProduct& product : products_) {
        const bool there = reaches(product, side, photons);
        vectors.column_of.push_back(there ? static_cast<int>(present.size()) : -1);
        if (there) present.push_back(&product);
      }
      vectors.columns.setOnes(patterns.size(photons), std::ssize(present));
      for (Eigen::Index column = 0; column < vectors.columns.cols(); ++column) {
        for (int copy = 0; copy < order_; ++copy) {
          const Vector& own = present[column]->terms[copy]->sides[side];
          for (int input = 0; input < vectors.columns.rows(); ++input) {
            const int count =
                copy == 0 ? photons - patterns.total(input) : patterns.counts(input)[copy - 1];
            vectors.columns(input, column) =
                times(vectors.columns(input, column), count < own.size() ? own(count) : Complex());
          }
        }
      }
      if (!present.empty()) mesh.scatter(photons, vectors.columns);
      phase.advance(1);
    }
    return result;
  }

  /// Adds one pair of sectors to `count` of Bob's patterns.
  void join(std::array<const SectorVectors*, 2> vectors, std::array<int, 2> photons,
            Eigen::Index first, Eigen::Index count, RealMatrix& probabilities) const {
    if (vectors[0]->columns.cols() == 0 || vectors[1]->columns.cols() == 0) return;
    std::array<std::vector<int>, 2> chosen;
    for (std::size_t i = 0; i < products_.size(); ++i) {
      const KetProduct& product = products_[i];
      if (vectors[0]->column_of[i] >= 0 && vectors[1]->column_of[i] >= 0 &&
          product.numbers[0][photons[0]] * product.numbers[1][photons[1]] >
              negligible_amplitude * negligible_amplitude) {
        for (int side = 0; side < 2; ++side) chosen[side].push_back(vectors[side]->column_of[i]);
      }
      const bool last = i + 1 == products_.size() || products_[i + 1].kets != product.kets;
      if (!last || chosen[0].empty()) continue;
      interruption_point();
      const Matrix at_bob = vectors[1]->columns(Eigen::seqN(first, count), chosen[1]).transpose();
      const Matrix amplitudes =
          multiply(vectors[0]->columns(Eigen::indexing::all, chosen[0]), at_bob);
      probabilities.block(sector_start(stations_[0], photons[0]),
                          sector_start(stations_[1], photons[1]) + first, amplitudes.rows(),
                          count) += amplitudes.cwiseAbs2();
      chosen = {};
    }
  }

  std::array<Station, 2> stations_;
  std::array<int, 2> cuts_;
  int order_;
  std::array<std::vector<int>, 2> most_;
  std::vector<std::vector<VectorPair>> pairs_;
  std::vector<KetProduct> products_;
};

}  // namespace

std::optional<std::vector<Ket>> kets_of(const FockState& state, std::size_t most) {
  // Cholesky factorisation with pivoting, on the levels that are occupied.
  std::map<std::pair<int, int>, std::size_t> levels;
  std::vector<double> diagonal;
  for (const FockState::Entry& entry : state.entries) {
    if (!entry.diagonal() || entry.value.real() <= 0) continue;
    levels.emplace(std::pair(entry.a, entry.b), diagonal.size());
    diagonal.push_back(entry.value.real());
  }
  std::vector<double> left = diagonal;
  std::vector<std::vector<Complex>> columns;
  std::vector<Ket> kets;
  for (;;) {
    const auto pivot = std::max_element(left.begin(), left.end()) - left.begin();
    if (left[pivot] <= 1e-20) return kets;
    if (kets.size() == most) return {};
    const auto level = std::next(levels.begin(), pivot)->first;
    std::vector<Complex> column(diagonal.size());
    const auto row = std::partition_point(
        state.entries.begin(), state.entries.end(),
        [&](const auto& entry) { return std::pair(entry.a, entry.b) < level; });
    for (auto entry = row; entry != state.entries.end() && std::pair(entry->a, entry->b) == level;
         ++entry) {
      const auto found = levels.find({entry->a_prime, entry->b_prime});
      if (found != levels.end()) column[found->second] = std::conj(entry->value);
    }
    const double length = std::sqrt(left[pivot]);
    Ket& ket = kets.emplace_back(Ket{state.modes_a, state.modes_b});
    for (const auto& [photons, i] : levels) {
      for (const auto& earlier : columns) column[i] -= earlier[i] * std::conj(earlier[pivot]);
      column[i] /= length;
      left[i] -= std::norm(column[i]);
      if (left[i] < 64 * epsilon * diagonal[i]) left[i] = 0;  // what is left is rounding
      if (column[i] != 0.0) ket.entries.push_back({photons.first, photons.second, column[i]});
    }
    left[pivot] = 0;
    columns.push_back(std::move(column));
  }
}

Route ket_route(const std::vector<std::vector<Ket>>& copies, const std::array<Station, 2>& stations,
                std::array<int, 2> cuts) {
  return route_of<KetEnumeration>(copies, stations, cuts);
}

}  // namespace ptm
