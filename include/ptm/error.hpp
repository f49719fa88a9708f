#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace ptm {

/// Bad input, a job past a size limit, or an unavailable back end. The message names the place,
/// the problem and the remedy. The command exits with status 2.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An argument of a function is wrong. The message reads "argument: found value; problem". A
/// caller that took the argument from a key or a flag can name that in its place.
class ArgumentError : public InputError {
 public:
  ArgumentError(std::string argument, std::string problem, std::string value = {})
      : InputError(argument + ": " + (value.empty() ? "" : "found " + value + "; ") + problem),
        argument_(std::move(argument)),
        problem_(std::move(problem)),
        value_(std::move(value)) {}

  [[nodiscard]] const std::string& argument() const { return argument_; }
  /// What is wrong, followed by the remedy.
  [[nodiscard]] const std::string& problem() const { return problem_; }
  /// The wrong value; empty where it is too long to show.
  [[nodiscard]] const std::string& value() const { return value_; }

 private:
  std::string argument_, problem_, value_;
};

/// Each argument is in its range, but together they give no state, as for an odd cat at 0. A sweep
/// leaves such a point's row empty.
class UndefinedState : public ArgumentError {
 public:
  using ArgumentError::ArgumentError;
};

/// The input is valid, but the job is past a stated limit of time or memory.
class TooLarge : public InputError {
 public:
  using InputError::InputError;
};

/// The caller asked for a stop through `Control::stop`. The command exits with status 130.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

}  // namespace ptm
