#include "physics/optics/generating/gamma_table.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "base/runtime/activity.hpp"
#include "physics/optics/patterns.hpp"

namespace ptm {
namespace {

double code_count(std::span<const int> tops) {
  double count = 1;
  for (const int top : tops) count *= top + 1;
  return count;
}

int reached_cut(const GammaShape& shape, int cut) {
  return std::min({cut, std::reduce(shape.ket.begin(), shape.ket.end()),
                   std::reduce(shape.bra.begin(), shape.bra.end())});
}

/// The coefficient of each product of different x_j in det(1 - diag(x) M), as a sum over cycles.
std::vector<ComplexLanes> determinant_terms(const ComplexLanes* matrix, int ports,
                                            bool interfering) {
  const unsigned subsets = 1U << ports;
  std::vector<ComplexLanes> paths(static_cast<std::size_t>(subsets) * ports), cycles(subsets),
      terms(subsets);
  terms[0] = ComplexLanes(1);
  for (unsigned set = 1; set < subsets; ++set) {
    // Paths start at the set's lowest port, and pass all its others.
    const int lowest = std::countr_zero(set);
    const unsigned others = set & (set - 1);
    if (others == 0) {
      paths[set * ports + lowest] = ComplexLanes(1);
      cycles[set] = matrix[lowest * ports + lowest];
    }
    for (unsigned ends = interfering ? others : 0; ends != 0; ends &= ends - 1) {
      const int end = std::countr_zero(ends);
      const unsigned before = set ^ (1U << end);
      for (unsigned lasts = before; lasts != 0; lasts &= lasts - 1) {
        const int last = std::countr_zero(lasts);
        paths[set * ports + end] += paths[before * ports + last] * matrix[last * ports + end];
      }
      cycles[set] += paths[set * ports + end] * matrix[end * ports + lowest];
    }
    for (unsigned rest = others;; rest = (rest - 1) & others) {
      terms[set] -= cycles[set ^ rest] * terms[rest];
      if (rest == 0) break;
    }
  }
  return terms;
}

}  // namespace

GammaShape::Cost GammaShape::cost(int cut) const {
  cut = reached_cut(*this, cut);
  const auto ports = static_cast<double>(ket.size());
  const std::vector<double> kets = input_counts(ket, cut), bras = input_counts(bra, cut);
  const double lookups = (code_count(ket) + code_count(bra)) * sizeof(int);
  if (kind != Kind::general) {
    const double subsets = std::exp2(ports), occupations = std::reduce(kets.begin(), kets.end());
    return {code_count(ket), lookups + (code_count(ket) + subsets * ports) * sizeof(ComplexLanes),
            std::pow(3, ports) + subsets * ports * ports / 4 + occupations * subsets};
  }
  const double entries = std::inner_product(kets.begin(), kets.end(), bras.begin(), 0.0);
  return {entries, lookups + entries * sizeof(ComplexLanes),
          entries * std::min(ports * ports, 1.0 * cut * cut)};
}

GammaTable::Occupations::Occupations(std::span<const int> tops, int cut) : starts(cut + 2) {
  int count = 1;
  for (const int top : tops) strides.push_back(std::exchange(count, count * (top + 1)));
  const auto photons_in = [&](int code, std::size_t port) {
    return code / strides[port] % (tops[port] + 1);
  };
  // The places hold the totals at first.
  places.assign(count, 0);
  for (std::size_t port = 0; port < tops.size(); ++port) {
    for (int code = strides[port]; code < strides[port] * (tops[port] + 1); ++code)
      places[code] = places[code - strides[port]] + 1;
  }
  for (const int total : places) {
    if (total <= cut) ++starts[total + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  codes.resize(starts.back());
  std::vector<int> filled(cut + 1);
  for (int code = 0; code < count; ++code) {
    if (const int total = places[code]; total <= cut)
      codes[starts[total] + (places[code] = filled[total]++)] = code;
  }
  lowered.reserve(codes.size() * tops.size());
  roots.reserve(codes.size() * tops.size());
  for (const int code : codes) {
    for (std::size_t port = 0; port < tops.size(); ++port) {
      const int photons = photons_in(code, port);
      lowered.push_back(photons > 0 ? places[code - strides[port]] : -1);
      roots.push_back(std::sqrt(photons));
    }
  }
}

GammaTable::GammaTable(GammaShape shape, int cut)
    : shape_(std::move(shape)),
      ports_(static_cast<int>(shape_.ket.size())),
      cut_(reached_cut(shape_, cut)),
      kets_(shape_.ket, cut_),
      bras_(shape_.bra, cut_) {
  if (shape_.kind != GammaShape::Kind::general) {
    size_ = static_cast<int>(kets_.places.size());
    return;
  }
  for (int total = 0; total <= cut_; ++total) {
    offsets_.push_back(size_);
    for (int i = kets_.starts[total]; i < kets_.starts[total + 1]; ++i) {
      kets_.places[kets_.codes[i]] = size_;
      size_ += bras_.count(total);
    }
  }
}

void GammaTable::fill(const ComplexLanes* matrix, ComplexLanes* table) const {
  table[0] = ComplexLanes(1);
  shape_.kind == GammaShape::Kind::general ? fill_general(matrix, table)
                                           : fill_diagonal(matrix, table);
}

/// Each element is the mean over which photon was added last, in the ket and in the bra. That step
/// is a contraction, so errors do not grow; adding the photons in a fixed order loses every digit.
void GammaTable::fill_general(const ComplexLanes* matrix, ComplexLanes* table) const {
  std::vector<ComplexLanes> scaled(static_cast<std::size_t>(ports_) * ports_);
  std::vector<const ComplexLanes*> sources(ports_);
  ComplexLanes* next = table + 1;
  for (int total = 1; total <= cut_; ++total) {
    interruption_point();
    for (int ket = kets_.starts[total]; ket < kets_.starts[total + 1]; ++ket) {
      int inputs = 0;
      for (int in = 0; in < ports_; ++in) {
        const int lowered = kets_.lowered[ket * ports_ + in];
        if (lowered < 0) continue;
        const double root = kets_.roots[ket * ports_ + in] / total;
        for (int out = 0; out < ports_; ++out)
          scaled[out * ports_ + inputs] = matrix[out * ports_ + in] * root;
        sources[inputs++] = table + offsets_[total - 1] + lowered * bras_.count(total - 1);
      }
      for (int bra = bras_.starts[total]; bra < bras_.starts[total + 1]; ++bra) {
        ComplexLanes sum;
        for (int out = 0; out < ports_; ++out) {
          const int lowered = bras_.lowered[bra * ports_ + out];
          if (lowered < 0) continue;
          ComplexLanes part;
          for (int i = 0; i < inputs; ++i) part += scaled[out * ports_ + i] * sources[i][lowered];
          sum += part * bras_.roots[bra * ports_ + out];
        }
        *next++ = sum;
      }
    }
  }
}

/// By MacMahon's master theorem these are the Taylor coefficients of 1 / det(1 - diag(x) M).
void GammaTable::fill_diagonal(const ComplexLanes* matrix, ComplexLanes* table) const {
  const std::vector<ComplexLanes> terms =
      determinant_terms(matrix, ports_, shape_.kind == GammaShape::Kind::diagonal);
  std::vector<int> steps(terms.size());
  for (unsigned set = 1; set < steps.size(); ++set)
    steps[set] = steps[set & (set - 1)] + kets_.strides[std::countr_zero(set)];
  for (std::size_t ket = 1; ket < kets_.codes.size(); ++ket) {
    unsigned occupied = 0;
    for (int port = 0; port < ports_; ++port)
      occupied |= kets_.lowered[ket * ports_ + port] >= 0 ? 1U << port : 0;
    const int code = kets_.codes[ket];
    ComplexLanes sum;
    for (unsigned set = occupied; set != 0; set = (set - 1) & occupied)
      sum += terms[set] * table[code - steps[set]];
    table[code] = sum * -1.0;
  }
}

}  // namespace ptm
