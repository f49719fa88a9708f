#pragma once

#include <concepts>
#include <memory>
#include <vector>

#include "physics/noise/parameter.hpp"

namespace ptm {

/// A family of states or a channel, as a value: copies share it until its noise is changed.
/// `Kind` has a virtual `for_each_parameter(const ParameterVisitor&)`.
template <class Kind>
class Model {
 public:
  template <std::derived_from<Kind> Concrete>
  Model(Concrete model)
      : clone_([](const Kind& other) -> std::shared_ptr<Kind> {
          return std::make_shared<Concrete>(static_cast<const Concrete&>(other));
        }) {
    adopt(std::make_shared<Concrete>(std::move(model)), [](Parameter&) {});
  }

  const Kind& operator*() const { return *model_; }
  const Kind* operator->() const { return model_.get(); }
  /// Returns the model as its concrete type, or null if it has another.
  template <class Concrete>
  [[nodiscard]] const Concrete* as() const {
    return dynamic_cast<const Concrete*>(model_.get());
  }

  /// The parameters that are noisy.
  [[nodiscard]] const std::vector<Parameter>& noise() const { return noise_; }
  /// Copies of a model have the same one of these for as long as they stay the same.
  [[nodiscard]] const std::shared_ptr<const Kind>& identity() const { return model_; }

  void change_noise(const ParameterVisitor& change) {
    if (noise_.empty()) return;
    const Model before = *this;
    adopt(clone_(*model_), change);
    if (noise_ == before.noise_) model_ = before.model_;
  }

 private:
  void adopt(std::shared_ptr<Kind> model, const ParameterVisitor& change) {
    noise_.clear();
    model->for_each_parameter([&](Parameter& parameter) {
      if (parameter.noisy()) change(parameter);
      if (parameter.noisy()) noise_.push_back(parameter);
    });
    model_ = std::move(model);
  }

  std::shared_ptr<Kind> (*clone_)(const Kind&);
  std::shared_ptr<const Kind> model_;
  std::vector<Parameter> noise_;
};

}  // namespace ptm
