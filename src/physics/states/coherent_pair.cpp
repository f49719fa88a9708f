#include "physics/states/coherent_pair.hpp"

#include <cmath>

#include "ptm/error.hpp"

namespace ptm {
namespace {

/// A smaller amplitude is raised to this, where every result has reached its limit.
constexpr double least_half = 1e-60;
/// Beyond this the vacuum amplitude of a coherent state underflows.
constexpr double max_fock_amplitude = 30;

CatBasis with_direction(CatBasis basis) {
  const double size = std::abs(basis.half);
  if (size < least_half) basis.half = size > 0 ? basis.half / size * least_half : least_half;
  return basis;
}

/// cosh or sinh of x, divided by exp|Re x|.
Complex scaled_hyperbolic(int parity, Complex x) {
  const double size = std::abs(x.real());
  if (size < 20) return (parity == 0 ? std::cosh(x) : std::sinh(x)) * std::exp(-size);
  return (std::exp(x - size) + (parity == 0 ? 1.0 : -1.0) * std::exp(-x - size)) / 2.0;
}

}  // namespace

double CatBasis::weight(int parity) const {
  const double odd = -std::expm1(-2 * std::norm(half)) / 2;
  return parity == 0 ? 1 - odd : odd;
}

std::vector<Complex> CatBasis::amplitudes(int parity) const {
  const double radius = std::abs(centre) + std::abs(half);
  if (radius > max_fock_amplitude) {
    throw TooLarge("this needs the Fock basis, which holds amplitudes up to 30; lower the state's");
  }
  std::vector<Complex> result(static_cast<std::size_t>(radius * radius + 13 * radius + 24));
  const Complex mixed = std::conj(centre) * half;
  const double vacuum = -(std::norm(centre) + std::norm(half)) / 2;
  const double scale = 1 / std::sqrt(weight(parity));
  // The sum and the difference obey coupled recurrences, which avoid cancellation for a small
  // `half`. They are unstable where the two coherent states differ much in size.
  const bool coupled = std::abs(mixed) < 1;
  Complex first = coupled ? std::exp(vacuum) * std::cosh(mixed) : std::exp(vacuum - mixed);
  Complex second = coupled ? -std::exp(vacuum) * std::sinh(mixed) : std::exp(vacuum + mixed);
  for (std::size_t n = 0; n < result.size(); ++n) {
    const double root = std::sqrt(n + 1);
    if (coupled) {
      result[n] = scale * (parity == 0 ? first : second);
      const Complex raised = (centre * first + half * second) / root;
      second = (centre * second + half * first) / root;
      first = raised;
    } else {
      result[n] = scale / 2 * (parity == 0 ? first + second : first - second);
      first *= (centre + half) / root;
      second *= (centre - half) / root;
    }
  }
  return result;
}

Complex overlap(const CatBasis& bra, int bra_parity, const CatBasis& ket, int ket_parity) {
  if (bra == ket || (bra.centre == ket.centre && bra_parity != ket_parity)) {
    return bra_parity == ket_parity ? 1 : 0;
  }
  // The coherent states with the signs s and t overlap by exp(base + s a + t b + s t g).
  const Complex shift = ket.centre - bra.centre;
  const Complex a = std::conj(bra.half) * shift, b = -ket.half * std::conj(shift);
  const Complex g = std::conj(bra.half) * ket.half;
  const Complex base(-(std::norm(bra.half) + std::norm(ket.half) + std::norm(shift)) / 2,
                     (std::conj(bra.centre) * ket.centre).imag());
  Complex sum = 0;
  if (std::abs(g.real()) < 1) {
    sum = std::exp(base + std::abs(a.real()) + std::abs(b.real())) *
          (std::cosh(g) * scaled_hyperbolic(bra_parity, a) * scaled_hyperbolic(ket_parity, b) +
           std::sinh(g) * scaled_hyperbolic(1 - bra_parity, a) *
               scaled_hyperbolic(1 - ket_parity, b));
  } else {
    for (const double s : {1, -1}) {
      for (const double t : {1, -1}) {
        // The real part as one square, because its terms cancel for large amplitudes.
        const Complex exponent(-std::norm(shift + t * ket.half - s * bra.half) / 2,
                               (base + s * a + t * b + s * t * g).imag());
        sum += (bra_parity == 0 ? 1 : s) * (ket_parity == 0 ? 1 : t) * std::exp(exponent) / 4.0;
      }
    }
  }
  return sum / std::sqrt(bra.weight(bra_parity) * ket.weight(ket_parity));
}

CoherentPair::CoherentPair(CatBasis a, CatBasis b, double even, double odd, double cross)
    : bases_{with_direction(a), with_direction(b)}, even_(even), odd_(odd), cross_(cross) {}

CoherentPair CoherentPair::dephased(double lost) const {
  const double flip = -std::expm1(-2 * lost) / 2;
  return {bases_[0], bases_[1], (1 - flip) * even_ + flip * odd_, (1 - flip) * odd_ + flip * even_,
          cross_};
}

CoherentPair CoherentPair::after_loss(double tau_a, double tau_b) const {
  CoherentPair lossy =
      dephased((1 - tau_a) * std::norm(bases_[0].half) + (1 - tau_b) * std::norm(bases_[1].half));
  for (int side = 0; side < 2; ++side) {
    const double kept = std::sqrt(side == 0 ? tau_a : tau_b);
    CatBasis& basis = lossy.bases_[side];
    // A basis without light needs a direction, but one far too short to add any.
    basis = {kept * basis.centre, std::max(kept, 1e-20) * basis.half};
  }
  return lossy;
}

std::array<double, 16> CoherentPair::matrix() const {
  std::array<double, 4> size{};
  for (int i = 0; i < 4; ++i) {
    size[i] = std::sqrt(bases_[0].weight(i / 2)) * std::sqrt(bases_[1].weight(i % 2));
  }
  const auto is_odd = [](int i) { return i == 1 || i == 2; };
  const double trace = even_ * (size[0] * size[0] + size[3] * size[3]) +
                       odd_ * (size[1] * size[1] + size[2] * size[2]);
  std::array<double, 16> entries{};
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 4; ++j) {
      const double weight = is_odd(i) != is_odd(j) ? cross_ : is_odd(i) ? odd_ : even_;
      const double entry = weight / trace * size[i] * size[j];
      entries[4 * i + j] = std::abs(entry) < 1e-40 ? 0 : entry;
    }
  }
  return entries;
}

void CoherentPair::add_dyads(double weight, std::vector<Dyad>& dyads) const {
  const double odd_norm =
      -std::expm1(-2 * (std::norm(bases_[0].half) + std::norm(bases_[1].half))) / 2;
  const double trace = even_ * (1 - odd_norm) + odd_ * odd_norm;
  for (const double ket : {1, -1}) {
    for (const double bra : {1, -1}) {
      Dyad dyad{weight * (even_ + odd_ * ket * bra + cross_ * (ket + bra)) / 4 / trace, {}, {}, {}};
      for (int side = 0; side < 2; ++side) {
        const auto [centre, half] = bases_[side];
        dyad.ket[side] = centre + ket * half;
        dyad.bra[side] = centre + bra * half;
        dyad.log_overlap[side] = ket == bra ? 0 : -2 * std::norm(half);
      }
      if (dyad.weight != 0) dyads.push_back(dyad);
    }
  }
}

std::vector<Dyad> marginal_product(const std::vector<Dyad>& dyads) {
  std::vector<Dyad> products;
  for (const Dyad& a : dyads) {
    for (const Dyad& b : dyads) {
      products.push_back({a.weight * b.weight * std::exp(a.log_overlap[1] + b.log_overlap[0]),
                          {a.ket[0], b.ket[1]},
                          {a.bra[0], b.bra[1]},
                          {a.log_overlap[0], b.log_overlap[1]}});
    }
  }
  return products;
}

double overlap(const CoherentPair& left, const CoherentPair& right) {
  std::array<std::array<Complex, 4>, 2> local{};
  for (int side = 0; side < 2; ++side) {
    for (int i = 0; i < 4; ++i) {
      local[side][i] = overlap(left.basis(side), i / 2, right.basis(side), i % 2);
    }
  }
  const auto joint = [&](int i, int j) {
    return local[0][i / 2 * 2 + j / 2] * local[1][i % 2 * 2 + j % 2];
  };
  const std::array<double, 16> first = left.matrix(), second = right.matrix();
  double sum = 0;
  for (int i = 0; i < 16; ++i) {
    for (int j = 0; j < 16 && first[i] != 0; ++j) {
      if (second[j] == 0) continue;
      sum += first[i] * second[j] * (joint(i % 4, j / 4) * std::conj(joint(i / 4, j % 4))).real();
    }
  }
  return sum;
}

}  // namespace ptm
