#pragma once

#include <span>
#include <vector>

#include "physics/optics/experiment.hpp"

namespace ptm {

/// The noise of an experiment that outlasts a run, as a function of standard normals.
class SlowNoise {
 public:
  struct Draw {
    double correlation;  ///< in runs; infinite for one that is drawn for each repetition
    std::uint64_t name;

    bool operator==(const Draw&) const = default;
  };

  /// The parameters that take one draw, and are clipped at the same values of it. Everything is
  /// smooth in their place, which runs from -1 to 1.
  struct Variable {
    int draw;
    Range window;  ///< as in `Parameter`
    Range box;     ///< the z at the two ends
    bool bounded;  ///< an end is one of the parameter's range

    bool operator==(const Variable&) const = default;

    /// Beyond the ends where the parameter is clipped.
    [[nodiscard]] double place_of(double normal) const;
    [[nodiscard]] double z_at(double place) const;
    /// The distribution function of the place, inside the ends.
    [[nodiscard]] double share_below(double place) const;
  };

  explicit SlowNoise(Experiment experiment);

  /// Those that are correlated in time come first.
  [[nodiscard]] const std::vector<Draw>& draws() const { return draws_; }
  /// In the order of their draws.
  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }

  /// The experiment with a normal for each draw, or a place for each variable.
  [[nodiscard]] Experiment at_normals(std::span<const float> normals) const;
  [[nodiscard]] Experiment at_places(std::span<const double> places) const;

 private:
  [[nodiscard]] Variable variable_of(const Parameter& parameter) const;
  [[nodiscard]] Experiment fixed(const std::function<double(const Variable&)>& z_of) const;

  Experiment experiment_;
  std::vector<Draw> draws_;
  std::vector<Variable> variables_;
};

}  // namespace ptm
