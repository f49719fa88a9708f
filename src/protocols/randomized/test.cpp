#include "protocols/randomized/test.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <boost/math/special_functions/gamma.hpp>
#include <map>
#include <numbers>
#include <numeric>
#include <set>

#include "base/math/bisection.hpp"
#include "base/runtime/activity.hpp"
#include "protocols/randomized/run_tally.hpp"
#include "protocols/records/ceilings.hpp"
#include "protocols/records/count_statistics.hpp"
#include "protocols/records/neighbours.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr std::size_t shown_sectors = 8;
/// The test is repeated nine times to find the largest calibration error, so only on a small
/// histogram.
constexpr std::size_t max_kept_patterns = 20'000;

void show_sectors(Verdict& verdict, std::vector<SectorCounts> sectors) {
  Value& listed = verdict.details["sectors"] = Value::list();
  for (const SectorCounts& sector : sectors) {
    Value& entry = listed.items().emplace_back();
    entry["photons_a"] = sector.photons_a;
    entry["photons_b"] = sector.photons_b;
    entry["triple_runs"] = sector.triple_runs;
    entry["triple_misses"] = sector.triple_misses;
    entry["pair_runs"] = sector.pair_runs;
    entry["pair_misses"] = sector.pair_misses;
    entry["share"] = sector.share;
  }
  std::erase_if(sectors, [](const SectorCounts& sector) {
    return sector.triple_misses + sector.pair_misses == 0;
  });
  if (sectors.empty()) return;
  std::ranges::stable_sort(sectors, std::greater(), [](const SectorCounts& sector) {
    return std::pair(sector.share, sector.triple_misses);
  });
  verdict.remarks.emplace_back(
      "The sectors, with the misses among the runs of circuit 123 and of the pairs, and their "
      "share of the evidence:");
  for (const SectorCounts& sector :
       std::span(sectors).first(std::min(shown_sectors, sectors.size()))) {
    verdict.remarks.push_back(fmt::format("- ({}, {}): {} of {}, {} of {}, {:.0f}%",
                                          sector.photons_a, sector.photons_b, sector.triple_misses,
                                          sector.triple_runs, sector.pair_misses, sector.pair_runs,
                                          100 * sector.share));
  }
  if (sectors.size() > shown_sectors)
    verdict.remarks.push_back(
        fmt::format("- and {} more; the metadata lists all", sectors.size() - shown_sectors));
}

/// How often each circuit followed each other one, by their places in `randomized_circuits`.
using Successions = std::array<std::array<double, 4>, 4>;

/// A G-test of whether a run's circuit depends on the one before.
bool follows_a_rule(const Successions& successions) {
  std::array<double, 4> before{}, after{};
  double all = 0, deviance = 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    for (std::size_t j = 0; j < after.size(); ++j) {
      for (double* sum : {&before[i], &after[j], &all}) *sum += successions[i][j];
    }
  }
  for (std::size_t i = 0; i < before.size(); ++i) {
    for (std::size_t j = 0; j < after.size(); ++j) {
      const double seen = successions[i][j];
      if (seen > 0) deviance += 2 * seen * std::log(seen * all / (before[i] * after[j]));
    }
  }
  constexpr double freedoms = 9;
  return deviance > 0 && boost::math::gamma_q(freedoms / 2, deviance / 2) < design_alarm_level;
}

/// Passes the runs on to the bets, and watches the order of their circuits and their counts.
class SectorTest final : public RunTest {
 public:
  SectorTest(const ApparatusModel& apparatus, const Protocol& settings, const Experiment* expected,
             CircuitOrder stated_order)
      : apparatus_(apparatus),
        settings_(settings),
        expected_(expected != nullptr ? std::optional(*expected) : std::nullopt),
        tally_(apparatus, settings, [&] { return first_categories(); }),
        stations_(apparatus.stations(3, Ports::all)),
        stated_order_(stated_order) {
    statistics_.fill(CountStatistics(3));
  }

  void begin(const Recording& recording) override {
    recording_ = recording;
    neighbours_ = Neighbours(recording, randomized_choice);
  }

  void add(std::span<const std::int64_t> counts, CircuitId circuit, std::int64_t runs) override {
    RunPattern pattern{circuit};
    std::array<std::int64_t, 6> by_port{};
    for (std::size_t i = 0; i < counts.size(); ++i)
      by_port[3 * recording_.detectors[i].side + recording_.detectors[i].port - 1] += counts[i];
    for (std::size_t at = 0; at < by_port.size(); ++at) {
      pattern.counts[at] = static_cast<int>(by_port[at]);
      add_count(frequencies_[at], by_port[at], runs);
    }
    try {
      tally_.add(pattern, runs);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", recording_.name, error.what()));
    }
    statistics_[circuit].add(by_port, static_cast<double>(runs), true);
    neighbours_.add(counts, circuit, runs);
    if (settings_.calibration.error == 0 && histogram_.size() <= max_kept_patterns)
      histogram_[{circuit, pattern.counts}] += runs;
    runs_ += runs;
    recorded_circuits_.insert(circuit);
  }

  /// Each pause adds a point to the curve of the evidence, which then has one every 4% of the runs.
  std::int64_t pause() override {
    constexpr std::int64_t curve_spacing = 24;
    if (runs_ > std::exchange(runs_at_pause_, runs_)) {
      Value& point = curve_.items().emplace_back();
      point["runs"] = runs_;
      point["log10_evidence"] = tally_.log_capital() / std::numbers::ln10;
    }
    return 1 + runs_ / curve_spacing;
  }

  void follow(std::span<const std::int64_t> rows) override {
    places_.clear();
    const std::size_t width = recording_.detectors.size() + 1;
    for (std::size_t at = width - 1; at < rows.size(); at += width) {
      const int place = randomized_choice.place_of(rows[at]);
      if (previous_place_ >= 0) ++successions_[previous_place_][place];
      previous_place_ = places_.emplace_back(place);
    }
    neighbours_.follow(rows, places_);
  }

  void end(bool /*lacks_first_ports*/) override {
    pause();
    ++recordings_;
    all_in_order_ &= recording_.in_order;
    one_circuit_each_ &= std::exchange(recorded_circuits_, {}).size() == 1;
    leak_ += neighbours_.leak();
  }

  [[nodiscard]] Verdict verdict(double level) const override {
    const CircuitOrder order = circuit_order();
    const auto [saturated, ceilings] = unstated_ceilings();
    const auto leak = leak_.found();
    const double doubtful = saturated + (leak ? leak->first : 0);
    Evidence evidence = tally_.evidence(order, doubtful);
    if (leak) evidence.warnings.push_back(leak->second);
    if (saturated > 0) evidence.warnings.push_back(ceilings);
    if (order == CircuitOrder::scheduled && stated_order_ != order) {
      evidence.warnings.emplace_back(
          "the circuits change in blocks or by a rule, or the rows were sorted. The p-value then "
          "takes their actual shares, and holds only for independent runs from an unchanging "
          "source");
    }
    Verdict verdict = verdict_on(std::move(evidence), level);
    for (const auto [circuit, label] : randomized_circuits) {
      if (statistics_[circuit].runs() > 0)
        verdict.counts.push_back(statistics_[circuit].shown_as(label));
    }
    verdict.details["triple_share"] = settings_.triple_share;
    verdict.details["circuit_order"] = order == CircuitOrder::random      ? "random"
                                       : order == CircuitOrder::scheduled ? "blocked"
                                                                          : "unknown";
    if (order == CircuitOrder::random && all_in_order_) verdict.details["evidence"] = curve_;
    if (verdict.certified()) note_exact_calibration(order, doubtful, verdict);
    return verdict;
  }

 private:
  std::optional<Categories> first_categories() {
    try {
      if (expected_) law_ = RunResolution(*expected_, settings_).law(*expected_);
    } catch (const TooLarge&) {
      note("the expected state is too large to bet on, so the test uses its fixed prior alone");
      expected_.reset();
    }
    return categories_under(settings_);
  }

  [[nodiscard]] std::optional<Categories> categories_under(const Protocol& settings) const {
    if (!expected_) return {};
    const RunResolution resolution(*expected_, settings);
    return Categories(resolution.kind() == law_.kind ? law_ : resolution.law(*expected_),
                      resolution, expected_->tolerance);
  }

  /// The largest `calibration.error` at which the runs still certify, rounded down to two digits.
  [[nodiscard]] double largest_error(CircuitOrder order, double doubtful, double level) const {
    const auto fails = [&](double exponent) {
      Protocol settings = settings_;
      settings.calibration.error = std::pow(10, exponent);
      try {
        RunTally tally(apparatus_, settings, [&] { return categories_under(settings); });
        for (const auto& [pattern, runs] : histogram_)
          tally.add({pattern.first, pattern.second}, runs);
        return !tally.evidence(order, doubtful).certified(level);
      } catch (const InputError&) {
        return true;  // no valid test exists at this error
      }
    };
    constexpr double lowest = -9;
    const double exponent = bisected(lowest, 0.0, fails, [](double low, double high) {
                              return high - low < 0.02;
                            }).first;
    const double scale = std::pow(10, 1 - std::floor(exponent));
    return exponent > lowest ? std::floor(std::pow(10, exponent) * scale) / scale : 0;
  }

  /// No calibration is exact, so a certificate that takes it to be says how much error it would
  /// bear.
  void note_exact_calibration(CircuitOrder order, double doubtful, Verdict& verdict) const {
    const Calibration& calibration = settings_.calibration;
    if (calibration.dark_error == 0 && std::ranges::any_of(stations_, [](const Station& station) {
          return std::ranges::any_of(station.detectors, [](const DetectorModel& detector) {
            return detector.dark_counts.value > 0;
          });
        }))
      note(
          "the certificate takes the dark counts to be exactly as stated; calibration.dark_error "
          "allows for an error");
    if (calibration.error > 0) return;
    std::string text = "the certificate rests on a calibration with no error at all; ";
    if (histogram_.size() <= max_kept_patterns) {
      const double largest = largest_error(order, doubtful, verdict.level);
      verdict.details["largest_calibration_error"] = largest;
      text += fmt::format("it would stand up to calibration.error = {:g}", largest);
    } else {
      text += "state calibration.error to see whether it stands";
    }
    note(text);
    text.front() = 'T';
    verdict.remarks.insert(verdict.remarks.begin(), text + '.');
  }

  /// What the recordings show outweighs what the caller stated.
  [[nodiscard]] CircuitOrder circuit_order() const {
    if (stated_order_ == CircuitOrder::scheduled || follows_a_rule(successions_) ||
        (recordings_ > 1 && one_circuit_each_))
      return CircuitOrder::scheduled;
    return all_in_order_ ? CircuitOrder::random : stated_order_;
  }

  /// Finds the detectors that were stated to count every photon, and seem not to. Returns the share
  /// of the runs at their ceilings, with a warning.
  [[nodiscard]] std::pair<double, std::string> unstated_ceilings() const {
    std::vector<std::string> found;
    double share = 0;
    for (int at = 0; at < 6; ++at) {
      const Frequencies& frequencies = frequencies_[at];
      if (!stations_[at / 3].detectors[at % 3].linear() || !piles_up(frequencies, 3)) continue;
      found.push_back(fmt::format("{}{} at {}", "ab"[at / 3], at % 3 + 1, frequencies.size() - 1));
      share += static_cast<double>(frequencies.back()) / static_cast<double>(runs_);
    }
    return {share,
            fmt::format("counts pile up at a ceiling ({}), which can fake entanglement; state "
                        "the detectors' `wires` or `max_count`",
                        fmt::join(found, ", "))};
  }

  ApparatusModel apparatus_;
  Protocol settings_;
  std::optional<Experiment> expected_;
  RunLaw law_;  ///< of the expected state
  /// The runs by pattern, to test them again with another calibration. It stops growing past its
  /// limit.
  std::map<std::pair<CircuitId, std::array<int, 6>>, std::int64_t> histogram_;
  RunTally tally_;
  std::array<Station, 2> stations_;
  CircuitOrder stated_order_;
  Recording recording_;
  std::set<CircuitId> recorded_circuits_;  ///< those in that recording
  std::int64_t runs_ = 0, runs_at_pause_ = 0, recordings_ = 0;
  bool all_in_order_ = true, one_circuit_each_ = true;
  Successions successions_{};
  int previous_place_ = -1;
  std::vector<int> places_;  ///< those of the latest rows
  Neighbours neighbours_;
  Neighbours::Leak leak_;
  Value curve_ = Value::list();
  std::array<Frequencies, 6> frequencies_;  ///< for Alice's ports, then Bob's
  ByCircuit<CountStatistics> statistics_;
};

}  // namespace

std::unique_ptr<RunTest> sector_test(const ApparatusModel& apparatus, const Protocol& settings,
                                     const Experiment* expected, CircuitOrder stated_order) {
  return std::make_unique<SectorTest>(apparatus, settings, expected, stated_order);
}

Verdict verdict_on(Evidence evidence, double level) {
  Verdict verdict{
      .p_value = evidence.p_value,
      .level = level,
      .assumptions = evidence.assumptions,
      .failed_checks = evidence.warnings,
      .contradicted = evidence.contradicted(level),
      .estimates = {{"runs_total", evidence.triple_runs + evidence.pair_runs},
                    {"runs_triple", evidence.triple_runs},
                    {"runs_pairs", evidence.pair_runs},
                    Quantity::of("sector", evidence.sector.value_or(infinity))},
      .statistics = {Quantity::of("log10_evidence", evidence.log_capital / std::numbers::ln10)},
      .remarks = {"The estimate of `sector` is biased below 0, so only the p-value certifies."}};
  show_sectors(verdict, evidence.sectors);
  verdict.evidence = std::move(evidence);
  return verdict;
}

}  // namespace ptm
