#pragma once

// The runs of the `table` method under noise that is correlated in time. A lane is a segment.

#include "kernels/correlated_noise.hpp"

namespace ptm::kernels {

/// The circuits take turns, each for `block` runs. A last round has what is left over.
struct Timeline {
  std::uint64_t runs, block;
  int circuits;

  [[nodiscard]] PTM_INLINE std::uint64_t length() const { return runs * circuits; }
  [[nodiscard]] PTM_INLINE std::uint64_t time_of(int circuit, std::uint64_t run) const {
    const std::uint64_t before = run / block * block;
    return before * circuits + circuit * (runs - before < block ? runs - before : block) +
           (run - before);
  }
};

struct CorrelatedPlan {
  ProcessPlan process;
  Timeline timeline;
  FitPlan<float> fit;
  /// Only the runs at the times from `begin` up to `end` are tallied, in each repetition.
  std::uint64_t begin, end;
  int only_circuit = -1;  ///< if it is not negative, the other circuits' runs are not tallied

  [[nodiscard]] PTM_INLINE std::uint64_t first_segment() const {
    return begin / process.segment_runs;
  }
  [[nodiscard]] PTM_INLINE std::uint64_t segments() const {
    return (end - 1) / process.segment_runs + 1 - first_segment();
  }
};

/// Tracks which circuit has the turn within a segment. The members hold whole numbers, and the last
/// three are times, counted from the segment's start.
template <class L>
struct Turns {
  Real<L> circuit, runs_left, last_round, begin, end;

  /// Writes the circuit of each run from `step` on, or -1 where it does not count.
  template <int count>
  PTM_INLINE void advance(Real<L> block, Real<L> last_block, int circuits, int step,
                          Real<L> (&of_run)[count]) {
    const Real<L> zero = L::real(0), one = L::real(1), length = L::real(count);
    Real<L> time = L::real(static_cast<float>(step));
    if (!L::any(L::either(L::less(runs_left, length + one),
                          L::either(L::less(time, begin), L::less(end, time + length))))) {
      runs_left = runs_left - length;
      PTM_UNROLL
      for (int i = 0; i < count; ++i) of_run[i] = circuit;
      return;
    }
    const Real<L> last_circuit = L::real(static_cast<float>(circuits - 1));
    PTM_UNROLL
    for (int i = 0; i < count; ++i) {
      of_run[i] =
          L::select(L::unless(L::less(time, end), L::less(time, begin)), circuit, L::real(-1));
      time = time + one;
      const auto stays = L::less(one, runs_left);
      circuit =
          L::select(stays, circuit, L::select(L::less(circuit, last_circuit), circuit + one, zero));
      runs_left = L::select(stays, runs_left - one,
                            L::select(L::less(time, last_round), block, last_block));
    }
  }
};

/// Returns `time - now`, clamped between 0 and two segments so that a float holds it exactly.
PTM_INLINE float steps_until(std::uint64_t now, std::uint64_t time) {
  constexpr std::uint64_t far = 2 * max_segment_runs;
  return static_cast<float>(static_cast<int>(time < now ? 0 : time - now < far ? time - now : far));
}

PTM_INLINE Turns<ScalarLanes> first_turn(const CorrelatedPlan& plan, std::uint64_t segment) {
  const auto& [runs, block, circuits] = plan.timeline;
  const std::uint64_t time = segment * plan.process.segment_runs;
  const std::uint64_t segment_end = time + plan.process.segment_runs;
  const std::uint64_t last_round = (runs - runs % block) * circuits;
  const std::uint64_t length = time < last_round ? block : runs % block;
  const std::uint64_t into = time < last_round ? time : time - last_round;
  return {static_cast<float>(static_cast<int>(into / length % circuits)),
          steps_until(into % length, length), steps_until(time, last_round),
          steps_until(time, plan.begin),
          steps_until(time, plan.end < segment_end ? plan.end : segment_end)};
}

/// Returns a run's uniform number below 2^31. A tally leaves the run out if that is below 2^31
/// times the probability of being left out.
template <class L>
PTM_INLINE Real<L> class_number(Word<L> word) {
  return L::signed_value(L::template shift_right<1>(word));
}

template <class L>
struct Segment {
  Turns<L> turns;
  Walk<L> walks[max_fit_variables];
  Real<L> tallies[max_tally_rows];

  /// Draws all runs, `count` at a time.
  template <int count, class Words>
  PTM_INLINE void draw(const CorrelatedPlan& plan, const Words& source) {
    const FitPlan<float>& fit = plan.fit;
    const Real<L> block = L::real(steps_until(0, plan.timeline.block));
    const Real<L> last_block = L::real(steps_until(0, plan.timeline.runs % plan.timeline.block));
    for (int row = 0; row < fit.outputs.size; ++row) tallies[row] = L::real(0);
    for (int step = 0; step < plan.process.segment_runs; step += count) {
      Real<L> slots[max_fit_slots][count], values[count];
      for (int v = 0, slot = 0; v < fit.variables.size; slot += fit.variables.data[v++].degree) {
        walks[v].advance(plan.process, fit.variables.data[v].draw, step, source, values);
        fill_slots<L>(fit, fit.variables.data[v], values, slots + slot);
      }
      Word<L> words[count];
      source.draw(step / 4, words);
      turns.advance(block, last_block, plan.timeline.circuits, step, values);
      add_runs<count>(fit, plan.only_circuit, slots, values, words);
    }
  }

 private:
  template <int count>
  PTM_INLINE void add_runs(const FitPlan<float>& fit, int only_circuit,
                           const Real<L> (*slots)[count], const Real<L> (&circuits)[count],
                           const Word<L> (&words)[count]) {
    for (int row = 0; row < fit.outputs.size;) {
      const int circuit = fit.outputs.data[row].circuit;
      // `uncounted` is 1 for each run of this circuit until a row has counted it.
      Real<L> uncounted[count], own = L::real(0), counted = L::real(0);
      PTM_UNROLL
      for (int i = 0; i < count; ++i) {
        uncounted[i] =
            L::keep(L::equal(circuits[i], L::real(static_cast<float>(circuit))), L::real(1));
        own = own + uncounted[i];
      }
      const bool needed =
          (only_circuit < 0 || circuit == only_circuit) && L::any(L::less(L::real(0), own));
      for (; row < fit.outputs.size && fit.outputs.data[row].circuit == circuit; ++row) {
        if (!needed) continue;
        Real<L> beyond[count];
        evaluate_output<L>(fit, fit.outputs.data[row], slots, beyond);
        counted = own;
        PTM_UNROLL
        for (int i = 0; i < count; ++i) {
          uncounted[i] = L::keep(L::less(class_number<L>(words[i]), beyond[i] * L::real(0x1p31F)),
                                 uncounted[i]);
          counted = counted - uncounted[i];
        }
        tallies[row] = tallies[row] + counted;
      }
    }
  }
};

/// Locates a segment by its number, which counts straight through a batch's repetitions.
struct SegmentPlace {
  std::uint64_t repetition;  ///< within the batch
  std::uint64_t segment, philox_index;

  PTM_INLINE SegmentPlace(const CorrelatedPlan& plan, const Batch& batch, std::uint64_t number)
      : repetition(number / plan.segments()),
        segment(plan.first_segment() + number % plan.segments()),
        philox_index((batch.first + repetition) * plan.process.segments + segment) {}
};

/// Draws one segment, and passes each tally with its index in the batch to `sink.add`.
template <class Generator, class Sink>
PTM_INLINE void tally_segment(const CorrelatedPlan& plan, const Batch& batch, std::uint64_t number,
                              const Sink& sink) {
  const SegmentPlace place(plan, batch, number);
  Segment<ScalarLanes> segment;
  segment.turns = first_turn(plan, place.segment);
  for (int v = 0; v < plan.fit.variables.size; ++v) {
    segment.walks[v] = start_walk<Generator>(plan.process, plan.fit.variables.data[v].draw,
                                             batch.first + place.repetition, place.segment);
  }
  segment.template draw<4>(plan,
                           SegmentWords<Generator>{plan.process.step_stream, place.philox_index});
  for (int row = 0; row < plan.fit.outputs.size; ++row)
    sink.add(row * batch.count + place.repetition, static_cast<int>(segment.tallies[row]));
}

}  // namespace ptm::kernels
