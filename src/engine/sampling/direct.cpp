#include "engine/sampling/direct.hpp"

#include <cassert>
#include <numbers>

#include "base/math/normal.hpp"
#include "engine/sampling/drawing.hpp"
#include "kernels/noon_run.hpp"
#include "physics/states/families.hpp"

namespace ptm {
namespace {

/// The kernel's normals are good to 2e-5, so wider noise would bias a parameter between 0 and 1.
constexpr double max_direct_sigma = 1;

const NoonFamily& noon_of(const Copy& copy) {
  assert(copy.family.as<NoonFamily>() != nullptr);
  return static_cast<const NoonFamily&>(*copy.family);
}

const Parameter& noon_parameter(const Copy& copy, int which) {
  if (which == kernels::noon_tau_a) return copy.loss.tau[0];
  if (which == kernels::noon_tau_b) return copy.loss.tau[1];
  return which == kernels::noon_alpha ? noon_of(copy).alpha : noon_of(copy).phase;
}

kernels::NoonInput noon_input_of(const Source& source, int copy, int which) {
  const Parameter& parameter = noon_parameter(source.copy(copy), which);
  const double unit = which == kernels::noon_phase ? 2 * std::numbers::pi : 1;
  const double value =
      which == kernels::noon_phase ? std::remainder(parameter.value, unit) : parameter.value;
  kernels::NoonInput input{static_cast<float>(value / unit),
                           static_cast<float>(parameter.sigma / unit)};
  input.owner = static_cast<std::uint8_t>(copy);
  if (!parameter.noisy()) return input;
  input.draw = parameter.drifts() ? kernels::Draw::each_repetition : kernels::Draw::each_run;
  for (int earlier = copy - 1; earlier >= 0 && parameter.per != Per::copy; --earlier) {
    const Parameter& other = noon_parameter(source.copy(earlier), which);
    if (other.noisy() && other.draw == parameter.draw)
      input.owner = static_cast<std::uint8_t>(earlier);
  }
  const double below = normal_cdf(parameter.window.low), above = normal_cdf(-parameter.window.high);
  input.truncated = parameter.window != any_real;
  // Less than one word in 2^32 is nothing, and would be a slow subnormal number.
  input.below = below > 0x1p-60 ? static_cast<float>(below * 0x1p32) : 0;
  input.above = above > 0x1p-60 ? static_cast<float>(above * 0x1p32) : 0;
  input.inside = static_cast<float>(1 - below - above);
  return input;
}

std::vector<float> noon_coefficients(int photons, int order) {
  std::vector<float> coefficients;
  double ways = 1;
  for (int k = 0; k < photons; ++k) {
    const double step = (photons - k) / (k + 1.0);
    const double base = photons <= kernels::noon_few_photons ? std::round(ways) : step;
    coefficients.push_back(static_cast<float>(base * base * (order == 3 ? base : 1)));
    ways *= step;
  }
  return coefficients;
}

class DirectDrawing final : public Drawing {
 public:
  explicit DirectDrawing(const RowModel& row) : row_(row) {
    for (const int order : row.series) plans_.emplace_back(row.experiment.source, order, row.key);
  }

  Steps steps_for(const Slice& slice) override {
    Steps steps;
    for (int i = 0; i < std::ssize(plans_); ++i) {
      if (const kernels::DrawnRuns runs = slice.runs_of(row_, i); runs.count > 0)
        steps.emplace_back(kernels::RunsStep<kernels::NoonPlan>{plans_[i].get(), runs, i});
    }
    return steps;
  }

 private:
  const RowModel& row_;
  std::vector<DirectPlan> plans_;
};

}  // namespace

std::unique_ptr<Drawing> direct_drawing(const RowModel& row) {
  return std::make_unique<DirectDrawing>(row);
}

std::string direct_obstacle(const Experiment& experiment, std::span<const int> orders) {
  if (orders.back() > kernels::noon_max_order) return "it serves only orders 2 and 3";
  if (!experiment.apparatus.ideal()) return "it assumes ideal circuits and detectors";
  for (int index = 0; index < orders.back(); ++index) {
    const Copy& copy = experiment.source.copy(index);
    if (copy.family.as<NoonFamily>() == nullptr) return "it serves only NOON states";
    if (!copy.channels.empty() || !copy.loss.plain())
      return "it takes one pure loss, with any noise on its transmission, and no other channel";
    if (copy.family->emits_strays()) return "it takes no g2";
    if (noon_of(copy).photons != noon_of(experiment.source.copy(0)).photons) {
      return "it needs the same photon number in every copy";
    }
    if (std::max({noon_of(copy).alpha.sigma, copy.loss.tau[0].sigma, copy.loss.tau[1].sigma}) >
        max_direct_sigma) {
      return "it takes no noise wider than 1 on alpha or tau";
    }
  }
  return "";
}

DirectPlan::DirectPlan(const Source& source, int order, const RandomKey& key) {
  using kernels::Draw;
  plan_.stream = key.stream(kernels::direct_stream + order);
  plan_.order = order;
  plan_.photons = noon_of(source.copy(0)).photons;
  plan_.run_blocks = 1U << kernels::noon_class_word / 2;
  plan_.paper_noise = true;
  for (int copy = 0; copy < order; ++copy) {
    for (int which = 0; which < kernels::noon_parameters; ++which) {
      const kernels::NoonInput input = plan_.inputs[copy][which] =
          noon_input_of(source, copy, which);
      if (input.draw == Draw::each_run)
        plan_.run_blocks |= 1U << kernels::noon_word(input.owner, which) / 2;
      if (input.draw == Draw::each_repetition) plan_.drift_blocks |= 1U << input.owner;
      const float widest = kernels::max_normal * input.sigma;
      const bool own_clipped = input.draw == Draw::each_run && input.owner == copy &&
                               !input.truncated && input.value > widest &&
                               (which != kernels::noon_alpha || input.value + widest < 1);
      plan_.paper_noise &= which == kernels::noon_phase ? input.draw == Draw::never : own_clipped;
      plan_.phase_noise |= which == kernels::noon_phase && input.draw != Draw::never;
    }
    plan_.coherence[copy] =
        static_cast<float>(std::cos(noon_of(source.copy((copy + 1) % order)).phase.value -
                                    noon_of(source.copy(copy)).phase.value));
    plan_.paper_noise &= plan_.coherence[copy] == 1;
  }
  // A power N of the least base is 2^-30: too little to see, and three of them are still normal.
  plan_.least_base = static_cast<float>(std::exp2(-30.0 / plan_.photons));
  plan_.least_product = plan_.photons <= kernels::noon_few_photons
                            ? static_cast<float>(std::exp2(-104.0 / plan_.photons))
                            : 0x1p-20F;
  coefficients_ = noon_coefficients(plan_.photons, order);
}

double direct_run_cost(const Source& source) {
  constexpr double photons_that_double_it = 30;
  return 1 + noon_of(source.copy(0)).photons / photons_that_double_it;
}

kernels::NoonPlan DirectPlan::get() const {
  kernels::NoonPlan plan = plan_;
  plan.coefficients = coefficients_.data();
  return plan;
}

}  // namespace ptm
