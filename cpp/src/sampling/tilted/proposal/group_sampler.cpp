#include "sampling/tilted/proposal/group_sampler.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

const SynchronizerFunction built_in_synchronizer;  // An empty function stands for it.

// `first` counts the blocks of all packets.
WindowOutput window_output_at(Windows& windows, const GroupModel& model, int blocks_per_packet,
                              std::size_t first) {
  const auto pairs = [](Complex& value) { return reinterpret_cast<Pair<double>*>(&value); };
  return {pairs(windows.samples[first * model.antennas * model.samples.window_size]),
          pairs(windows.gains[first * model.antennas]), &windows.delays[first],
          &windows.frequencies[first], blocks_per_packet};
}

}  // namespace

const Block* copy_estimates(const Block* blocks, int first, int rows, Batch<float>& batch) {
  for (int lane = 0; lane < batch_size; ++lane) {
    for (int row = first; row < first + rows; ++row) batch.set(row * batch_size + lane, *blocks++);
  }
  return blocks;
}

DrawnBatch::DrawnBatch(int blocks, int groups, bool with_records)
    : WeightedBatch{Batch<float>(blocks)} {
  if (!with_records) return;
  features.resize(feature_index(blocks));
  records.resize(record_index(groups));
}

void GroupSampler::refresh() {
  delays_ = DelayDistribution(*point_, *design_);
  const DataTargets& list = *point_->targets;
  const DataTilts data = {length(delays_.target_weights()),
                          list.targets.data(),
                          list.symbols.data(),
                          delays_.target_weights().data(),
                          length(list.thetas),
                          list.thetas.data(),
                          list.log_normalisers.data(),
                          point_->false_lock.tilt_weights.data()};
  mixture_ = make_mixture(point_->model, design_->proposal, data);
  scratch_bytes_ = kernels<GroupKernels>().scratch_bytes(point_->model, mixture_);
  if (!point_->draws_samples() || point_->snr_db == estimator_snr_db_) return;
  estimator_snr_db_ = point_->snr_db;
  estimator_.emplace(point_->tables->group_link(), point_->snr_db, built_in_synchronizer);
  windows_.resize(point_->tables->group_link(), batch_size);
}

void GroupSampler::start(Random random) {
  random_ = random;
  lanes_ = random_.lanes();
}

void GroupSampler::shift_lattice() {
  for (std::uint32_t& shift : lattice_shifts_)
    shift = static_cast<std::uint32_t>(random_.bits() >> 32);
}

void GroupSampler::draw_packets(DrawnBatch& packets, WindowDestination destination) {
  shift_lattice();
  draw_row(packets, 0, packets.log_weight.data(), random_.uniform(), destination);
}

// A row shares the sample interval of its delays, so the rows are spread evenly over the delays.
void GroupSampler::draw_blocks(DrawnBatch& blocks, float* log_weight,
                               WindowDestination destination) {
  const int rows = blocks.batch.blocks();
  const double offset = random_.uniform();
  shift_lattice();
  for (int row = 0; row < rows; ++row) {
    draw_row(blocks, row, log_weight, (row + offset) / rows, destination);
    log_weight += batch_size;
    destination.packet += batch_size;
  }
}

void GroupSampler::draw_row(DrawnBatch& drawn, int row, float* log_weight, double quantile,
                            WindowDestination destination) {
  workers_->poll();
  const GroupModel& model = point_->model;
  const int interval = delays_.interval_at(quantile);
  GroupDraw draw = {interval,
                    static_cast<float>(std::min(point_->tables->delay_range() - interval, 1.0)),
                    lattice_shifts_.data(),
                    row,
                    drawn.batch.packets(row),
                    log_weight,
                    nullptr,
                    nullptr,
                    {}};
  if (drawn.recorded()) {
    draw.features = &drawn.features[DrawRecords::feature_index(row)];
    draw.records = &drawn.records[DrawRecords::record_index(row)];
    std::fill_n(draw.records, record_count * batch_size, 0);
  }
  const bool estimates_here = estimator_ && destination.windows == nullptr;
  if (estimates_here) {
    draw.windows = window_output_at(windows_, model, model.blocks, 0);
  } else if (destination.windows != nullptr) {
    const int blocks = point_->link.blocks;
    const std::size_t first = std::size_t{1} * destination.packet * blocks + destination.block;
    draw.windows = window_output_at(*destination.windows, model, blocks, first);
  }
  kernels<GroupKernels>().draw_groups(model, mixture_, lanes_, scratch_.reserve(scratch_bytes_),
                                      draw);
  if (estimates_here)
    copy_estimates((*estimator_)(windows_).data(), row, model.blocks, drawn.batch);
  for (int lane = 0; lane < batch_size; ++lane) log_weight[lane] += delays_.log_weight(interval);
}

}  // namespace syncbound::detail
