#pragma once

// Short ways to have a device draw one slice.

#include <span>
#include <vector>

#include "engine/sampling/sampler.hpp"
#include "kernels/device.hpp"

namespace ptm::test {

inline kernels::SliceResult result_of(kernels::Device& device, const kernels::RowSlice& slice) {
  return std::move(device.run({&slice, 1}).front());
}

/// The hits of a range of runs in each repetition that it touches. They go into the second of two
/// rows, so that a wrong offset shows.
template <class Plan>
std::vector<std::uint64_t> tallied(kernels::Device& device, const Plan& plan,
                                   const kernels::RunRange& range) {
  const std::uint64_t each = range.per_repetition;
  std::vector<kernels::RowSlice> slices;
  for (std::uint64_t run = range.first, end = range.first + range.count; run < end;) {
    const bool whole = run % each == 0 && end - run >= each;
    const std::uint64_t count = whole ? (end - run) / each : 1;
    const kernels::DrawnRuns runs{each, run % each,
                                  whole ? each : std::min(end - run, each - run % each)};
    slices.push_back({run / each, count, 2, {kernels::RunsStep<Plan>{plan, runs, 1}}});
    run += count * runs.count;
  }
  std::vector<std::uint64_t> hits;
  for (const kernels::SliceResult& result : device.run(slices)) {
    for (std::size_t i = 1; i < result.tallies.size(); i += 2) hits.push_back(result.tallies[i]);
  }
  return hits;
}

/// The totals of whole repetitions, or the tallies of a part of one.
inline Totals drawn_totals(Sampler& sampler, kernels::Device& device, Int128 first, Int128 last) {
  Totals totals;
  std::vector<double> estimates;
  while (first < last) {
    Sampler::Work work = sampler.work_for(first, last);
    sampler.expect();
    if (work.whole) sampler.plan_reduction(work.slices);
    add_totals(totals,
               sampler.totals_of(work.slices, device.run(work.slices), work.whole, estimates));
    first = work.last;
  }
  return totals;
}

/// The tallies of some runs, repetition by repetition, from a sampler that plans no reduction.
inline std::vector<std::uint64_t> drawn_tallies(Sampler& sampler, kernels::Device& device,
                                                Int128 first, Int128 last) {
  std::vector<std::uint64_t> tallies;
  while (first < last) {
    const Sampler::Work work = sampler.work_for(first, last);
    for (const kernels::SliceResult& result : device.run(work.slices))
      tallies.insert(tallies.end(), result.tallies.begin(), result.tallies.end());
    first = work.last;
  }
  return tallies;
}

}  // namespace ptm::test
