#include "ptm/witnesses.hpp"

#include "kernels/witnesses.hpp"

namespace ptm {

double linear_witness(double p2, double p3) { return p3 - kernels::linear_bound(p2); }

double quadratic_witness(double p2, double p3) { return p3 - p2 * p2; }

double optimal_witness(double p2, double p3) { return p3 - optimal_bound(p2); }

double optimal_bound(double p2) { return kernels::optimal_bound(p2); }

}  // namespace ptm
