#pragma once

#include <span>
#include <vector>

#include "physics/optics/experiment.hpp"

namespace ptm {

/// The noise of an experiment that outlasts a run, as a function of standard normals.
class SlowNoise {
 public:
  /// One independent standard normal, which several parameters may share.
  struct Draw {
    double correlation;  ///< in runs; infinite for one that is drawn for each repetition
    std::uint64_t name;

    bool operator==(const Draw&) const = default;
  };

  /// Stands for the parameters that share a draw and are clipped at the same values of it. Its
  /// "place" runs from -1 to 1 between those values, and probabilities are smooth in it.
  struct Variable {
    int draw;
    Range window;  ///< as in `Parameter`
    Range box;     ///< the z at the two ends
    bool bounded;  ///< whether the parameter's range sets one of the ends

    bool operator==(const Variable&) const = default;

    /// Returns the place for a normal, which lies outside [-1, 1] where the parameter is clipped.
    [[nodiscard]] double place_of(double normal) const;
    [[nodiscard]] double z_at(double place) const;
    /// The distribution function of the place, inside the ends.
    [[nodiscard]] double share_below(double place) const;
  };

  explicit SlowNoise(Experiment experiment);

  /// The draws that are correlated in time come first.
  [[nodiscard]] const std::vector<Draw>& draws() const { return draws_; }
  /// The variables are in the order of their draws.
  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }

  /// These fix the experiment's slow noise, by a normal for each draw or a place for each variable.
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
