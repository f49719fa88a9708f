#include "engine/scheduling/row_work.hpp"

#include "base/runtime/parallel.hpp"
#include "engine/sampling/sampler.hpp"

namespace ptm {
namespace {

/// So many repetitions with their estimates make a message of about a megabyte.
constexpr std::int64_t max_listed_repetitions = 1 << 13;
/// A check takes the CPU a few milliseconds, and at least one repetition or this many runs.
constexpr double check_cost = 1 << 20;
constexpr std::int64_t least_checked_runs = 1 << 12;
constexpr auto check_interval = std::chrono::seconds(2);

}  // namespace

/// One row on one device.
class RowWork::Drawer {
 public:
  Drawer(const RowWork& owner, kernels::Device& device)
      : index_(owner.row_),
        row_(owner.context_.rows[index_]),
        listed_(owner.context_.listed),
        prepared_(*owner.prepared_),
        fits_(prepared_.fits.contains(row_.runs) ? &prepared_.fits.at(row_.runs) : nullptr),
        sampler_({prepared_.experiment, *prepared_.protocol, *prepared_.model,
                  static_cast<std::uint64_t>(row_.runs),
                  RandomKey(owner.context_.study.seed, prepared_.content, row_.runs),
                  static_cast<std::uint64_t>(row_.block), fits_},
                 row_.method, row_.level, device) {}

  std::uint64_t stage_end(RunSpan span) {
    return sampler_.stage_end(static_cast<std::uint64_t>(span.first / row_.runs));
  }

  Outcome draw(RunSpan span) {
    const auto repetition = static_cast<std::uint64_t>(span.first / row_.runs);
    const auto first_run = static_cast<std::uint64_t>(span.first % row_.runs);
    Int128 length = std::min(span.last - span.first, sampler_.affordable_runs(repetition));
    if (listed_) length = std::min(length, Int128{max_listed_repetitions} * row_.runs);
    const bool whole = first_run == 0 && length >= row_.runs;
    length =
        whole ? length / row_.runs * row_.runs : std::min(length, Int128{row_.runs} - first_run);

    Outcome outcome{index_, {{span.first, span.first + length}, whole, {}}, {}};
    outcome.piece.totals =
        whole ? sampler_.repetitions(repetition, static_cast<std::uint64_t>(length / row_.runs),
                                     listed_ ? &outcome.estimates : nullptr)
              : sampler_.part_of_repetition(repetition, first_run,
                                            static_cast<std::uint64_t>(length));
    outcome.moments = prepared_.model->exact;
    if (fits_ != nullptr)
      outcome.effort = {.fit_error = fits_->error, .fit_error_ratio = fits_->share_of_shot_noise};
    outcome.effort.kernel_seconds = sampler_.take_kernel_seconds();
    return outcome;
  }

 private:
  std::size_t index_;
  const RowRecord& row_;
  bool listed_;
  const Prepared& prepared_;
  const RowFits* fits_;
  Sampler sampler_;
};

RowWork::RowWork(const WorkerContext& context, int worker)
    : context_(context), lease_(context.devices, worker) {}

RowWork::~RowWork() = default;

void RowWork::turn_to(std::size_t row) {
  if (prepared_ && row == row_) return;
  drawer_.reset();
  prepared_.reset();
  row_ = row;
  prepared_ = context_.prepared.get(row / context_.rows_per_point);
}

Outcome RowWork::carry_out(RunSpan span) {
  const Computing computing;
  // Its sampler has a device of its own, so no GPU is opened for it.
  if (context_.rows[row_].method == Method::multinomial) {
    const auto unused = reference_device();
    if (!drawer_) drawer_ = std::make_unique<Drawer>(*this, *unused);
    return drawer_->draw(span);
  }
  Outcome outcome;
  lease_.use([&](kernels::Device& device, bool fresh) {
    if (fresh) checked_kinds_.clear();
    if (fresh || !drawer_) drawer_ = std::make_unique<Drawer>(*this, device);
    outcome = device.gpu() && check_is_due(span) ? checked(device, span) : drawer_->draw(span);
  });
  return outcome;
}

bool RowWork::check_is_due(RunSpan span) {
  const RowRecord& row = context_.rows[row_];
  return checked_kinds_.emplace(row.method, row.runs, drawer_->stage_end(span)).second ||
         std::chrono::steady_clock::now() - last_check_ > check_interval;
}

Outcome RowWork::checked(const kernels::Device& gpu, RunSpan span) {
  const RowRecord& row = context_.rows[row_];
  const double repetitions = check_cost / repetition_cost(row.method, prepared_->experiment,
                                                          *prepared_->protocol, row.runs);
  const Int128 least = context_.study.splits(row.method) ? least_checked_runs : row.runs;
  span.last = std::min(
      span.last, span.first + std::max(least, static_cast<Int128>(repetitions *
                                                                  static_cast<double>(row.runs))));
  Outcome outcome = drawer_->draw(span);
  const auto reference = reference_device();
  expect_agreement(gpu, Drawer(*this, *reference).draw(span).piece.totals == outcome.piece.totals);
  last_check_ = std::chrono::steady_clock::now();
  return outcome;
}

}  // namespace ptm
