#include "sampling/tilted/proposal/mixture_sampler.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

constexpr int packets_per_pool = 128;  // More packets would mostly repeat the pool's blocks.

// A pool's relative variance is about blocks / candidates times the relative variance of a block's
// tilted weight. Data in the pilot window raise the latter.
int candidates_per_slot(const TiltedPoint& point) {
  constexpr int few_blocks = 8;
  const bool hard =
      point.link.blocks > few_blocks || point.model.data_symbols > 0 || point.synchronizer;
  return hard && point.model.knowledge != Knowledge::perfect && !point.has_many_blocks()
             ? packets_per_pool
             : packets_per_pool / 2;
}

// A pool's tilts only need the precision with which a single block is evaluated.
Evaluation for_single_block(Evaluation bound) {
  bound.blocks = 1;
  return bound;
}

// Copies each lane's picked candidate. `from` is [batch][Rows][batch_size], and `to` is one batch.
template <int Rows>
void copy_picked_rows(const float* from, const int* picks, float* to) {
  for (std::size_t lane = 0; lane < batch_size; ++lane) {
    const auto pick = static_cast<std::size_t>(picks[lane]);
    const float* source = from + pick / batch_size * Rows * batch_size + pick % batch_size;
    for (std::size_t row = 0; row < Rows; ++row)
      to[row * batch_size + lane] = source[row * batch_size];
  }
}

// Gives `batches` this shape, and keeps their memory if they have it already.
void resize_batches(std::vector<DrawnBatch>& batches, std::size_t count, int blocks, int groups,
                    bool recorded) {
  if (batches.size() != count || batches[0].recorded() != recorded)
    batches.assign(count, DrawnBatch(blocks, groups, recorded));
}

}  // namespace

MixtureSampler::MixtureSampler(const TiltedPoint& point, const Design& design, Workers& workers)
    : point_(&point),
      design_(&design),
      groups_(point, design, workers),
      block_scorer_(for_single_block(point.bound), workers) {}

int MixtureSampler::replicate_size(const TiltedPoint& point) {
  if (!point.pooled()) return batch_size;
  return point.has_many_blocks() ? packets_per_pool / 2 : packets_per_pool;
}

int MixtureSampler::replicates_per_call(const TiltedPoint& point) {
  if (!point.synchronizer || point.pooled()) return 1;
  return Estimator::packets_per_call(point.link) / batch_size;
}

std::size_t MixtureSampler::bytes(const TiltedPoint& point) {
  constexpr std::size_t bytes_per_candidate = 128;
  // There are three copies of the windows: the pool's, its packets', and the user's.
  const std::size_t user_groups = point.synchronizer ? 3 * packets_per_pool * point.groups() : 0;
  const std::size_t windows = (user_groups + batch_size) * point.model.blocks * point.link.antennas;
  return kernels<GroupKernels>().scratch_bytes(point.model, {}) + Scorer::bytes(point.bound) +
         bytes_per_candidate * point.groups() * candidates_per_slot(point) +
         windows * point.model.samples.window_size * sizeof(Complex);
}

void MixtureSampler::refresh() {
  groups_.refresh();
  if (!point_->synchronizer || !point_->draws_samples() || point_->snr_db == estimator_snr_db_)
    return;
  estimator_snr_db_ = point_->snr_db;
  user_estimator_.emplace(point_->link, point_->snr_db, point_->synchronizer);
}

std::vector<DrawnBatch>& MixtureSampler::draw(const Random& random, std::int64_t first_replicate,
                                              int count, int size, bool recorded) {
  resize_batches(batches_, count * size / batch_size, point_->link.blocks, point_->groups(),
                 recorded);
  if (point_->pooled()) {
    groups_.start(random.split(first_replicate));
    fill_pool(recorded);
    score_pool();
    resample_pool();
    // A user's estimate of one block may depend on the other blocks in its packet.
    if (user_estimator_) run_user_synchronizer(resampled_windows_);
    return batches_;
  }
  if (user_estimator_) windows_.resize(point_->link, batches_.size() * batch_size);
  for (int k = 0; k < count; ++k) {
    groups_.start(random.split(first_replicate + k));
    groups_.draw_packets(batches_[k], destination(k * batch_size, 0));
  }
  if (user_estimator_) run_user_synchronizer(windows_);
  return batches_;
}

void MixtureSampler::draw_blocks(Random random, DrawnBatch& blocks, float* log_weight) {
  groups_.start(random);
  groups_.draw_blocks(blocks, log_weight);
}

WindowDestination MixtureSampler::destination(int packet, int block) {
  return {user_estimator_ ? &windows_ : nullptr, packet, block};
}

// Draws the candidates of every slot. A user's synchronizer sees the slots' k-th candidates as one
// packet.
void MixtureSampler::fill_pool(bool recorded) {
  const int slots = point_->groups();
  const int candidates = candidates_per_slot(*point_);
  const int rows = candidates / batch_size;
  resize_batches(slots_, slots, rows, rows, recorded);
  log_weights_.resize(slots_.size() * candidates);
  if (user_estimator_) windows_.resize(point_->link, candidates);
  for (int slot = 0; slot < slots; ++slot) {
    groups_.draw_blocks(slots_[slot], &log_weights_[std::size_t{1} * slot * candidates],
                        destination(0, slot));
  }
  if (!user_estimator_) return;
  const std::vector<Block>& blocks = (*user_estimator_)(windows_);
  for (int k = 0; k < length(blocks); ++k) slots_[k % slots].batch.set(k / slots, blocks[k]);
}

// Finds the candidates' cumulants and metrics, on which the tilts depend.
void MixtureSampler::score_pool() {
  const int candidates = candidates_per_slot(*point_);
  std::vector<float> slopes(candidates);
  cumulants_.resize(log_weights_.size());
  metrics_.clear();
  float* cumulants = cumulants_.data();
  for (DrawnBatch& slot : slots_) {
    const float* metrics = slot.batch.packets().metric;
    if (point_->model.detection_threshold > 0)
      metrics_.insert(metrics_.end(), metrics, metrics + candidates);
    block_scorer_.block_cumulants(slot.batch, design_->s, design_->pool_zeta, cumulants,
                                  slopes.data());
    for (int row = 0; row < candidates / batch_size; ++row, cumulants += batch_size) {
      if (!slot.recorded()) continue;
      std::copy_n(cumulants, batch_size,
                  &slot.records[DrawRecords::record_index(row, record_cumulant)]);
    }
  }
}

// Lets the kernel pick each packet's candidates, and copies them into the batches.
void MixtureSampler::resample_pool() {
  const int slots = point_->groups();
  const std::size_t packets = batches_.size() * batch_size;
  std::vector<int> all_picks(packets * slots);
  std::vector<float> log_weights(packets);
  std::vector<float> responsibilities(packets * pool_tilt_count);
  const Pool pool = {slots, candidates_per_slot(*point_), log_weights_.data(), cumulants_.data(),
                     metrics_.empty() ? nullptr : metrics_.data()};
  const auto& kernel = kernels<PoolKernels>();
  kernel.resample(design_->pool_tilts, pool, groups_.random_lanes(),
                  pool_scratch_.reserve(kernel.scratch_bytes(pool, length(batches_))),
                  {length(batches_), static_cast<float>(groups_.random().uniform()),
                   all_picks.data(), log_weights.data(), responsibilities.data()});
  if (user_estimator_) resampled_windows_.resize(point_->link, packets);

  const int* picks = all_picks.data();
  for (std::size_t first = 0; first < packets; first += batch_size) {
    DrawnBatch& drawn = batches_[first / batch_size];
    std::copy_n(&log_weights[first], batch_size, drawn.log_weight.begin());
    for (int slot = 0; slot < slots; ++slot, picks += batch_size) {
      DrawnBatch& source = slots_[slot];
      drawn.batch.gather(slot, source.batch, picks);
      if (user_estimator_) copy_picked_windows(picks, slot, first);
      if (!drawn.recorded()) continue;
      copy_picked_rows<feature_count>(source.features.data(), picks,
                                      &drawn.features[DrawRecords::feature_index(slot)]);
      copy_picked_rows<record_count>(source.records.data(), picks,
                                     &drawn.records[DrawRecords::record_index(slot)]);
    }
    if (drawn.recorded()) {
      const float* own = &responsibilities[first * pool_tilt_count];
      drawn.tilt_responsibilities.assign(own, own + std::ptrdiff_t{pool_tilt_count} * batch_size);
    }
  }
}

// Copies the windows that one batch picked from one slot.
void MixtureSampler::copy_picked_windows(const int* picks, int slot, std::size_t first_packet) {
  const std::size_t slots = point_->groups();
  const std::size_t gains = point_->model.antennas;
  const std::size_t samples = gains * point_->model.samples.window_size;
  for (int lane = 0; lane < batch_size; ++lane) {
    const std::size_t from = picks[lane] * slots + slot;
    const std::size_t to = (first_packet + lane) * slots + slot;
    std::copy_n(&windows_.samples[from * samples], samples,
                &resampled_windows_.samples[to * samples]);
    std::copy_n(&windows_.gains[from * gains], gains, &resampled_windows_.gains[to * gains]);
    resampled_windows_.delays[to] = windows_.delays[from];
    resampled_windows_.frequencies[to] = windows_.frequencies[from];
  }
}

void MixtureSampler::run_user_synchronizer(const Windows& windows) {
  const Block* blocks = (*user_estimator_)(windows).data();
  for (DrawnBatch& drawn : batches_)
    blocks = copy_estimates(blocks, 0, point_->link.blocks, drawn.batch);
}

}  // namespace syncbound::detail
