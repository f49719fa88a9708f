#include "app/config/points.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "app/config/apparatus_keys.hpp"
#include "app/config/noise_table.hpp"
#include "app/config/paths.hpp"
#include "app/config/source_keys.hpp"
#include "base/runtime/text.hpp"

namespace ptm {
namespace {

[[noreturn]] void refuse_unused_noise(const Value& tree, Reading reading, const NoiseEntry& unused,
                                      const Circuits& circuits) {
  std::vector<std::string> paths;
  reading.parameter_paths = &paths;
  reading.noise = {NoiseEntry()};  // matches nothing, so that every path is tried
  const Section root(reading, &tree, "");
  read_copies(root, circuits.back().ports());
  read_apparatus(root, circuits);
  std::sort(paths.begin(), paths.end());
  paths.erase(std::unique(paths.begin(), paths.end()), paths.end());
  const std::vector<std::string_view> names(paths.begin(), paths.end());
  const bool shadowed = std::binary_search(paths.begin(), paths.end(), unused.path);
  throw InputError(fmt::format(
      "{}: noise.{}: {}", place(reading.origin->study.name(), unused.line), unused.path,
      shadowed ? "has no effect beside the more specific entries; remove it"
               : "not a continuous parameter of this study; " + suggestion(unused.path, names)));
}

Cell as_cell(const Value& value) {
  return value.is_list() || value.is_table() ? Cell(to_json(value)) : value.cell();
}

}  // namespace

Points::Points(const Study& study, Circuits other_circuits)
    : physics_(study.tree()),
      origin_(std::make_shared<StudyOrigin>(study)),
      circuits_(std::move(other_circuits)) {
  Reading reading{.origin = origin_.get()};
  const Section root(reading, &study.tree(), "");
  root.expect_keys({"state", "loss", "circuit", "detector", "noise", "copy", "measure",
                    "calibration", "sampling", "sweep"});
  sampling_ = read_sampling(root.table("sampling"));
  const Measure measure = read_measure(root.table("measure"));
  orders_ = measure.orders;
  protocol_ = make_protocol(measure.protocol, orders_);
  Sweep sweep = read_sweep(root.table("sweep"));
  axes_ = std::move(sweep.axes);
  size_ = sweep.points;
  choose_circuits(study.tree());
  if (root.has("sweep") && axes_.empty()) {
    root.fail("sweep", "the table is empty; add a key such as loss.tau = [0.9, 0.6], or remove it");
  }
  physics_.erase("sampling");
  physics_.erase("sweep");
  for (const SweepAxis& axis : axes_) {
    try {
      make_path(physics_, axis.path);
    } catch (const InputError& error) {
      throw InputError(fmt::format(
          "{}: sweep.{}", place(origin_->study.name(), axis.values.front().line()), error.what()));
    }
  }
  check_points();
}

/// The circuits of another protocol are read too if the study describes one of them.
void Points::choose_circuits(const Value& tree) {
  const auto described = [&](CircuitId circuit) {
    return std::ranges::any_of(std::array{"", "noise.", "sweep."}, [&](const char* table) {
      return find_path(tree, fmt::format("{}circuit.{}", table, circuit.name())) != nullptr;
    });
  };
  try {
    protocol_->check_described(described);
  } catch (const ArgumentError& error) {
    fail("circuit." + error.argument(), error.problem());
  }
  const auto take = [&](const Circuits& more) {
    circuits_.insert(circuits_.end(), more.begin(), more.end());
    circuits_ = fourier_circuits(orders_, circuits_);
  };
  take(protocol_->circuits());
  for (const ProtocolKind* kind : protocol_kinds()) {
    for (const LabelledCircuit& own : kind->choice.circuits) {
      if (!own.id.paired_ports() || !described(own.id) || std::ranges::count(circuits_, own.id) > 0)
        continue;
      note(fmt::format("circuit.{} is used only with measure.protocol = \"{}\"", own.id.name(),
                       kind->name));
      take(kind->make({}, orders_)->circuits());
    }
  }
}

void Points::check_points() {
  undefined_.resize(size_);
  parallel_for(size_, [&](std::size_t index) {
    try {
      static_cast<void>(read_point(index, false));
    } catch (const UndefinedPoint&) {
      undefined_[index] = 1;
    }
  });
  const auto count = static_cast<std::size_t>(std::ranges::count(undefined_, 1));
  if (count == 0) return;
  const std::size_t first = std::ranges::find(undefined_, 1) - undefined_.begin();
  try {
    static_cast<void>(read_point(first, false));
  } catch (const UndefinedPoint& error) {
    if (count == size_) throw;
    note(fmt::format("{} of {} points {}, {}{}. {}", count, size_,
                     count > 1 ? "have no state and stay empty" : "has no state and stays empty",
                     count > 1 ? "first at " : "at ",
                     replaced(position(swept(first)), ", at ", ", ").substr(2), error.what()));
  }
}

std::size_t Points::first_defined() const {
  return std::ranges::find(undefined_, 0) - undefined_.begin();
}

std::vector<Cell> Points::swept(std::size_t index) const {
  std::vector<Cell> cells;
  cells.reserve(axes_.size());
  for (const SweepAxis& axis : axes_) cells.push_back(as_cell(axis.at(index)));
  return cells;
}

std::string Points::position(const std::vector<Cell>& swept) const {
  std::string text;
  for (std::size_t axis = 0; axis < axes_.size(); ++axis)
    text += fmt::format(", at {} = {}", axes_[axis].path, to_text(swept[axis]));
  return text;
}

Point Points::read_point(std::size_t index, bool identified) const {
  Value tree = physics_;
  for (auto axis = axes_.rbegin(); axis != axes_.rend(); ++axis)
    make_path(tree, axis->path) = axis->at(index);
  Point point = read_physics(tree, identified);
  point.swept = swept(index);
  return point;
}

Point Points::read_physics(const Value& tree, bool identified) const {
  Reading reading{.origin = origin_.get()};
  const Section root(reading, &tree, "");
  // A sweep's path can add a table.
  root.expect_keys({"state", "loss", "circuit", "detector", "noise", "copy", "measure",
                    "calibration", "sampling"});
  const auto block =
      root.has("sampling") ? read_sampling(root.table("sampling")).block : sampling_.block;
  const Measure measure = read_measure(root.table("measure"));
  reading.noise = read_noise(root.table("noise"));
  // The level does not change the physics, and noise is identified with its parameter.
  reading.identifies = identified;
  identify_measure(root.table("measure"), protocol_->kind);

  Point point{read_copies(root, circuits_.back().ports()), read_apparatus(root, circuits_),
              measure.tolerance, measure.level};
  point.block = block;
  point.fingerprint = reading.fingerprint;
  reading.identifies &= protocol_->kind.uses_calibration;
  point.protocol = measure.protocol;
  point.protocol.calibration = read_calibration(root.table("calibration"));
  for (const NoiseEntry& entry : reading.noise) {
    if (!entry.used) refuse_unused_noise(tree, reading, entry, circuits_);
  }
  // Typed states draw as in `sample`, with an empty content. Points of a sweep must draw apart.
  if (!identified || (origin_->study.objects().states && axes_.empty())) return point;
  std::sort(reading.content.begin(), reading.content.end());
  reading.content.erase(std::unique(reading.content.begin(), reading.content.end()),
                        reading.content.end());
  point.content = digest(fmt::to_string(fmt::join(reading.content, "\n")));
  return point;
}

void Points::for_each(const std::function<void(std::size_t, const Point&)>& body) const {
  Activity& activity = *Activity::current();
  activity.begin_progress(static_cast<double>(size_), "points");
  parallel_for(size_, [&](std::size_t index) {
    if (defined(index)) {
      const Point point = read_point(index, false);
      at_point(point.swept, [&] { body(index, point); });
    }
    activity.advance(1);
  });
}

void Points::at_point(const std::vector<Cell>& swept, const std::function<void()>& body) const {
  const auto headed = [&](const InputError& error) {
    return fmt::format("{}{}: {}", origin_->study.name(), position(swept),
                       replaced(error.what(), "`tolerance`", "measure.tolerance"));
  };
  try {
    body();
  } catch (const ArgumentError&) {
    // The study's values are checked, so this is one of the command's options.
    throw;
  } catch (const TooLarge& error) {
    throw TooLarge(headed(error));
  } catch (const InputError& error) {
    throw InputError(headed(error));
  }
}

Table Points::empty_table() const {
  Table table;
  for (const SweepAxis& axis : axes_) table.columns.push_back(axis.path);
  table.key_columns = axes_.size();
  table.meta["study"] = origin_->study.name();
  table.meta["swept"] = Value::list({table.columns.begin(), table.columns.end()});
  return table;
}

void Points::fail(std::string_view path, std::string_view problem) const {
  const Value* culprit = find_path(origin_->study.tree(), path);
  throw InputError(fmt::format(
      "{}: {}: {}", place(origin_->study.name(), culprit == nullptr ? 0 : culprit->line()), path,
      problem));
}

}  // namespace ptm
