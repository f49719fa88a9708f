#include "physics/sources/copy.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "physics/channels/damping.hpp"
#include "physics/sources/mode_maps.hpp"

namespace ptm {
namespace {

class SentFamily final : public Family {
 public:
  explicit SentFamily(Copy copy) : copy_(std::move(copy)) {}

  void for_each_parameter(const ParameterVisitor& visit) override { copy_.change_noise(visit); }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    // A family is not told the tolerance, so this is the least that anyone may ask for.
    constexpr double least_tolerance = 1e-15;
    Copy drawn = copy_;
    drawn.change_noise([&](Parameter& parameter) { parameter = {draws.value(parameter)}; });
    std::vector<Component> all = drawn.family->components({});
    const std::vector<const Channel*> path = drawn.path();
    for (auto& [weight, form] : all) {
      if (closed_form() == ClosedForm::none) {
        form = std::make_shared<const FockState>(sent_through(form, path, {}, least_tolerance));
      } else {
        for (const Channel* channel : path) channel->transform(form, {});
      }
    }
    return all;
  }

  [[nodiscard]] ClosedForm closed_form() const override { return copy_.closed_form(); }
  [[nodiscard]] bool emits_strays() const override { return copy_.family->emits_strays(); }

 private:
  Copy copy_;
};

/// Two channels of one kind would otherwise share their draws.
void push_channel(std::vector<Model<Channel>>& channels, Model<Channel> channel) {
  channel.change_noise(
      [&](Parameter& parameter) { parameter = parameter.independent(channels.size()); });
  channels.push_back(std::move(channel));
}

/// Loss mixes a squeezed ket of n levels a side into more than n^3 / 4 entries. If it empties a
/// side, few are left, but it still takes n^3 / 3 steps. The ket itself may fit, and take seconds
/// to build.
void check_lossy_entries(const DressedGaussian& state, std::span<const Channel* const> channels,
                         double tolerance) {
  const double thermal = std::min(brightness_of(state, 0).thermal, brightness_of(state, 1).thermal);
  const double cube = std::pow(-std::log(tolerance) / std::log1p(1 / thermal), 3);
  for (const Channel* channel : channels) {
    const auto* loss = dynamic_cast<const LossChannel*>(channel);
    if (loss == nullptr || loss->lossless()) continue;
    if (loss->transmission(0) == 0 || loss->transmission(1) == 0)
      return check_damping_steps(cube / 3);
    check_entry_count(cube / 4);
  }
}

}  // namespace

void Copy::append(Model<Channel> channel) {
  if (!loss.lossless() && !channel->commutes_with_loss())
    push_channel(channels, std::exchange(loss, {}));
  push_channel(channels, std::move(channel));
}

void Copy::append_loss(const LossChannel& more) {
  if (more.lossless()) return;
  if (!loss.lossless() && loss.plain() && more.plain() && !loss.noisy() && !more.noisy())
    return loss.attenuate({more.tau[0].value, more.tau[1].value});
  if (!loss.lossless()) push_channel(channels, loss);
  loss = more;
}

void Copy::attenuate(std::array<double, 2> transmission) {
  if (transmission == std::array<double, 2>{1, 1}) return;
  // Unlike `push_channel`, this keeps the names of the loss's draws, which other copies may share.
  if (!loss.plain()) channels.emplace_back(std::exchange(loss, {}));
  loss.attenuate(transmission);
}

std::vector<Parameter> Copy::noise() const {
  std::vector<Parameter> all = family.noise();
  for (const Model<Channel>& channel : channels)
    all.insert(all.end(), channel.noise().begin(), channel.noise().end());
  LossChannel(loss).for_each_parameter([&](const Parameter& parameter) {
    if (parameter.noisy()) all.push_back(parameter);
  });
  return all;
}

void Copy::change_noise(const ParameterVisitor& change) {
  family.change_noise(change);
  for (Model<Channel>& channel : channels) channel.change_noise(change);
  loss.for_each_parameter([&](Parameter& parameter) {
    if (parameter.noisy()) change(parameter);
  });
}

std::vector<const Channel*> Copy::path() const {
  std::vector<const Channel*> all;
  all.reserve(channels.size() + 1);
  for (const Model<Channel>& channel : channels) all.push_back(&*channel);
  all.push_back(&loss);
  return all;
}

ClosedForm Copy::closed_form() const {
  const ClosedForm form = family->closed_form();
  const auto keeps = [&](const Model<Channel>& channel) { return channel->keeps(form); };
  return loss.keeps(form) && std::all_of(channels.begin(), channels.end(), keeps)
             ? form
             : ClosedForm::none;
}

FockState sent_through(StateForm state, std::span<const Channel* const> channels,
                       const Draws& draws, double tolerance) {
  for (; !channels.empty() && channels.front()->keeps(closed_form_of(state));
       channels = channels.subspan(1))
    channels.front()->transform(state, draws);
  if (const auto* dressed = std::get_if<DressedGaussian>(&state))
    check_lossy_entries(*dressed, channels, tolerance);
  FockState matrix = in_fock_basis(state, tolerance);
  for (const Channel* channel : channels)
    matrix = channel->apply(std::move(matrix), draws, tolerance);
  return matrix;
}

Model<Family> as_family(const Copy& copy) {
  return copy.untouched() ? copy.family : SentFamily(copy);
}

}  // namespace ptm
