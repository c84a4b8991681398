#include "bound/scorer.hpp"

#include <algorithm>

#include "bound/mgf/noise_lattice.hpp"
#include "bound/tail/tail.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// The surrogate's noise lattice reaches 5 standard deviations in the plane, and 6 along an axis.
constexpr double planar_lattice_radius = 3.55;
constexpr double axial_lattice_radius = 4.25;

// Single precision loses 1e-7 nats per symbol, which matters in a packet longer than this.
constexpr int most_single_precision_symbols = 10'000;
// Single precision cannot locate the saddlepoint of a block whose s times SNR is larger than this.
constexpr double steepest_single_precision_metric = 1e4;

// Below this zeta, the kernel's grid can miss a block that is confidently wrong. Such a packet is
// lost for certain, unless its blocks have fewer than short_block_symbols symbols.
constexpr double lowest_kernel_zeta = -1;
constexpr int short_block_symbols = 32;

// Treating ISI of power v as independent noise misstates the variance of the information density by
// up to v / (1 + v), and its fourth cumulant by the square of that. These are the resulting errors
// in dB per unit of v. The first is also per unit of zeta.
constexpr double isi_variance_error_db = 6;
constexpr double isi_shape_error_db = 1.5;

// The zeta of a single block stays below this fraction of its CGF's pole.
constexpr double most_of_pole = 0.95;

double checked_score(double log_error, double s) {
  if (!is_nan(log_error)) return log_error;
  throw std::runtime_error("the bound of a channel draw could not be evaluated at s = " + show(s));
}

// Returns scores in which only the flags for missed detections and timing slips are filled in.
template <class T>
Scores synchronization_failures(const Evaluation& bound, const Batch<T>& batch, int count) {
  Scores scores{};
  const Lanes<T> timing_errors = batch.largest_timing_errors();
  const Lanes<T> metrics = batch.metrics();
  for (int lane = 0; lane < count; ++lane) {
    scores.missed[lane] = bound.misses(timing_errors[lane], metrics[lane]);
    scores.slipped[lane] = timing_errors[lane] > 1 && !scores.missed[lane];
    scores.lost[lane] = bound.loses(timing_errors[lane], metrics[lane]);
  }
  return scores;
}

}  // namespace

Scorer::Scorer(Evaluation bound, Workers& workers)
    : bound_(std::move(bound)),
      cgf_(*bound_.alphabet, bound_.channel.indices(), bound_.accuracy,
           1.0 * bound_.blocks * bound_.symbols, is_ideal(bound_.kind) && !bound_.selective_fading,
           workers),
      monte_carlo_(bound_.kind == Bound::rcu, workers) {
  if (!bound_.on_lattice()) return;
  const bool planar = bound_.alphabet->axes == 0;
  noise_lattice(planar, planar ? planar_lattice_radius : axial_lattice_radius, noise_nodes_);
}

std::size_t Scorer::bytes(const Evaluation& bound) {
  constexpr std::size_t node_bytes_per_segment = 100'000;
  // A block that has several segments can have this many times its usual number.
  constexpr double segment_margin = 4;
  const auto segments = static_cast<std::size_t>(
      bound.blocks * (bound.expected_segments > 1 ? segment_margin * bound.expected_segments : 1));
  const bool rcu = bound.kind == Bound::rcu;
  return std::min(segments * node_bytes_per_segment, most_kept_bytes) +
         bound.blocks * sizeof(SegmentLanes<double>) +
         (bound.simulates() ? MonteCarloBound::bytes(rcu, bound.blocks, bound.symbols) : 0);
}

template <class T>
bool Scorer::needs_double(const Batch<T>& batch, double s) const {
  if (!bound_.alphabet->binary()) return false;  // A surrogate needs no such precision.
  // Packets of one-symbol blocks are exempt. They are never much longer than the limit, and double
  // precision would double their cost.
  const bool long_packet =
      bound_.symbols > 1 && bound_.blocks * bound_.symbols > most_single_precision_symbols;
  if (bound_.accuracy == Accuracy::precise || long_packet) return true;
  const auto largest_amplitude =
      static_cast<T>(std::min(std::sqrt(steepest_single_precision_metric / s), 1e15));
  // A batch's first two fields are the channel estimates and the real parts of the gains.
  int found = 0;
  for (int k = 0; k < 2 * batch.blocks() * batch_size; ++k) {
    found |= static_cast<int>(std::abs(batch.values()[k]) > largest_amplitude);
  }
  return found != 0;
}

// Returns the nats that so many blocks could carry, minus the payload. The product is formed in
// bits, so that a packet with a code rate of exactly 1 has a budget of exactly 0.
double Scorer::budget(int blocks) const {
  const Alphabet& alphabet = *bound_.alphabet;
  const double bits = alphabet.gaussian() ? 0 : alphabet.bits * bound_.symbols * blocks;
  return bits * ln2 - bound_.threshold;
}

SaddleSearch Scorer::search(double s, SaddleTask task) const {
  const SymbolModel model = {
      bound_.alphabet->symbol_set(), {noise_nodes_.data(), length(noise_nodes_)}, s};
  return {model, bound_.threshold, task};
}

template <class Use>
bool Scorer::split(const Block& block, double s, bool isi_as_symbols, Use use) {
  if (block.slipped() && bound_.slip != Slip::decode) return false;
  bound_.channel.split(block, bound_.symbols, {s, cgf_.precise(), isi_as_symbols}, use);
  return true;
}

template <class T>
void Scorer::load(const Batch<T>& batch, int first, int blocks, double s) {
  decoded_.clear();
  cgf_.clear();
  const auto add = [this](const Segment& segment) { cgf_.add(segment); };
  for (int entry = first; entry < first + blocks * batch_size; entry += batch_size) {
    const Block block = batch.get(entry);
    if (split(block, s, cgf_.saturates(), add)) decoded_.push_back(block);
  }
  cgf_.set_s(s);
  cgf_.set_budget(budget(length(decoded_)));
}

template <class T, class U>
Lanes<CgfPoint> Scorer::kernel_scores(SegmentTable<U>& table, const Batch<T>& batch, int count,
                                      double s, double guess, Scores& scores) {
  table.clear();
  Lanes<double> budgets{};
  const bool isi_as_symbols = kernel_takes_isi();
  for (int lane = 0; lane < count; ++lane) {
    int decoded = 0;
    for (int block = 0; block < bound_.blocks && !scores.lost[lane]; ++block) {
      decoded += split(batch.get(block * batch_size + lane), s, isi_as_symbols,
                       [&](const Segment& segment) { table.add(lane, segment); });
    }
    budgets[lane] = budget(decoded);
  }
  const SaddleTask task = needs_saddle() ? SaddleTask::solve : SaddleTask::evaluate;
  table.run(search(s, task), needs_saddle() ? guess : 0, budgets, scratch_);
  Lanes<CgfPoint> points{};
  for (int lane = 0; lane < count; ++lane) {
    points[lane] = table.cgf(lane);
    scores.log_error[lane] = table.log_error(lane);
  }
  return points;
}

double Scorer::plain_score(double guess, CgfPoint& saddle) {
  if (bound_.direct_converse()) return log_converse(cgf_, bound_.threshold);
  if (!needs_saddle()) return score_from_moments(cgf_.at(0));
  if (cgf_.hopeless()) return 0;
  saddle = find_saddle(cgf_, guess);
  return log_saddlepoint_error(saddle);
}

// Returns the information density of a block whose data and noise have been drawn.
double Scorer::drawn_information(const Block& block, double s) const {
  if (block.symbols == nullptr || (block.slipped() && bound_.slip != Slip::decode)) return 0;
  return kernels<TransmitKernels>().block_information(
      bound_.alphabet->symbol_set(), block.symbols->estimates.data(),
      block.symbols->samples.view(0), to_kernel_float(s));
}

template <class T>
double Scorer::drawn_score(const Batch<T>& batch, int lane, double s) const {
  double information = 0;
  for (int block = 0; block < bound_.blocks; ++block)
    information += drawn_information(batch.get(block * batch_size + lane), s);
  return std::min(bound_.threshold - information, 0.0);
}

// The outage probability and the normal approximations need only the mean and the variance of the
// information density. `origin` is the CGF at zeta = 0, which gives both.
double Scorer::score_from_moments(const CgfPoint& origin) const {
  if (bound_.kind == Bound::outage) return origin.slope > 0 ? 0 : log_impossible;
  CgfPoint shifted = origin;
  if (is_ideal(bound_.kind)) {  // This is the third-order term of the normal approximation.
    const double dimensions = bound_.alphabet->axes == 1 ? 1 : 2;
    shifted.slope -= std::log(dimensions * bound_.symbols * bound_.blocks) / 2;
  }
  return log_normal_error(shifted);
}

// Returns the log of the probability that a competing codeword equals the sent one, if the
// evaluation asks for that limit.
double Scorer::lowest_score() const {
  const bool limited = bound_.limit_to_collision_probability && needs_saddle() && cgf_.saturates();
  return limited ? std::min(-budget(bound_.blocks), 0.0) : -infinity;
}

template <class T>
Scores Scorer::quick_scores(const Batch<T>& batch, int count, double s, double guess) {
  Scores scores = synchronization_failures(bound_, batch, count);
  const bool by_kernel = bound_.on_kernel();
  Lanes<CgfPoint> points{};
  if (by_kernel) {
    points = needs_double(batch, s) ? kernel_scores(double_table_, batch, count, s, guess, scores)
                                    : kernel_scores(single_table_, batch, count, s, guess, scores);
  }
  const double lowest = lowest_score();
  for (int lane = 0; lane < count; ++lane) {
    CgfPoint& point = points[lane];
    double& log_error = scores.log_error[lane];
    const bool beyond_kernel =
        cgf_.precise() && point.zeta < lowest_kernel_zeta && bound_.symbols < short_block_symbols;
    if (scores.lost[lane]) {
      log_error = 0;
    } else if (bound_.draws_data) {
      log_error = drawn_score(batch, lane, s);
    } else if (!by_kernel || beyond_kernel) {
      load(batch, lane, bound_.blocks, s);
      log_error = plain_score(guess, point);
    } else if (!needs_saddle()) {
      log_error = score_from_moments(point);
    }
    log_error = std::max(checked_score(log_error, s), lowest);
    scores.zeta[lane] = point.zeta;
  }
  return scores;
}

template <class T>
double Scorer::refine(const Batch<T>& batch, int lane, double s, const Scores& quick,
                      Random& random) {
  if (quick.lost[lane]) return 0;
  load(batch, lane, bound_.blocks, s);
  if (bound_.kind == Bound::converse) return checked_score(log_converse(cgf_, bound_.threshold), s);
  if (bound_.method == Method::normal) return checked_score(score_from_moments(cgf_.at(0)), s);
  if (cgf_.hopeless()) return 0;
  // A user's synchronizer can cause a residual CFO on a link that has no CFO. The MGF is then not
  // exact, so Method::exact simulates.
  const bool rotates = cgf_.segment_count() > length(decoded_);
  if (bound_.simulates() || (rotates && bound_.method == Method::exact)) {
    const PacketFormat format = {*bound_.alphabet, bound_.channel, bound_.blocks, bound_.symbols,
                                 bound_.threshold};
    const SaddleGuide guide = {s, quick.zeta[lane], quick.log_error[lane]};
    return checked_score(monte_carlo_.log_error(format, decoded_, cgf_, guide, random), s);
  }
  // If the packet seemed lost for certain, the quick search may have ended very far to the left.
  const CgfPoint saddle = find_saddle(cgf_, std::max(quick.zeta[lane], lowest_kernel_zeta));
  if (bound_.method == Method::exact) return checked_score(log_exact_error(cgf_, saddle), s);
  return std::max(checked_score(log_saddlepoint_error(saddle), s), lowest_score());
}

template Scores Scorer::quick_scores(const Batch<float>&, int, double, double);
template Scores Scorer::quick_scores(const Batch<double>&, int, double, double);
template double Scorer::refine(const Batch<float>&, int, double, const Scores&, Random&);
template double Scorer::refine(const Batch<double>&, int, double, const Scores&, Random&);

template <class T>
double Scorer::isi_error_db(const Batch<T>& batch, int lane, const Scores& quick) {
  if (quick.lost[lane]) return 0;
  double isi_power = 0;  // This is the packet's mean, relative to the noise.
  for (int entry = lane; entry < bound_.blocks * batch_size; entry += batch_size) {
    split(batch.get(entry), 0, cgf_.saturates(), [&](const Segment& segment) {
      isi_power += (segment.noise - 1) * segment.symbols / bound_.symbols / bound_.blocks;
    });
  }
  const double zeta = std::max(quick.zeta[lane], lowest_kernel_zeta);
  return isi_power * (isi_variance_error_db * std::abs(zeta) +
                      isi_shape_error_db * isi_power / (1 + isi_power));
}

template double Scorer::isi_error_db(const Batch<float>&, int, const Scores&);
template double Scorer::isi_error_db(const Batch<double>&, int, const Scores&);

template <class U>
void Scorer::kernel_block_cgfs(SegmentTable<U>& table, const Batch<float>& blocks, double s,
                               double zeta) {
  table.clear();
  std::vector<int> end_rows;  // The row after the last segment of each block.
  for (int first = 0; first < length(block_cgfs_); first += batch_size) {
    for (int lane = 0; lane < batch_size; ++lane) {
      split(blocks.get(first + lane), s, kernel_takes_isi(),
            [&](const Segment& segment) { table.add(lane, segment); });
    }
    table.close_rows();
    end_rows.push_back(table.rows());
  }
  table.run(search(s, SaddleTask::per_segment), zeta, {}, scratch_);
  for (int block = 0, row = 0; block < length(end_rows); ++block) {
    for (; row < end_rows[block]; ++row) {
      for (int lane = 0; lane < batch_size; ++lane) {
        const CgfPoint part = table.cgf(lane, row);
        CgfPoint& sum = block_cgfs_[block * batch_size + lane];
        sum = {zeta, sum.value + part.value, sum.slope + part.slope,
               sum.curvature + part.curvature};
      }
    }
  }
}

void Scorer::plain_block_cgfs(const Batch<float>& blocks, double s, double zeta) {
  for (int entry = 0; entry < length(block_cgfs_); ++entry) {
    load(blocks, entry, 1, s);
    cgf_.set_budget(cgf_.budget() + bound_.threshold);  // A block's own CGF has no payload.
    block_cgfs_[entry] = cgf_.at(std::min(zeta, most_of_pole * cgf_.upper_pole()));
  }
}

void Scorer::block_cumulants(const Batch<float>& blocks, double s, double zeta, float* value,
                             float* slope) {
  // The normal approximation takes the information density to be Gaussian, and the outage takes it
  // to be constant. Their CGFs follow from the derivatives at 0.
  const bool from_moments = is_ideal(bound_.kind) && !bound_.direct_converse();
  const double evaluated_zeta = from_moments ? 0 : zeta;
  block_cgfs_.assign(std::size_t{1} * blocks.blocks() * batch_size, {});
  // The kernel cannot give a packet's meta-converse, but it can give the CGFs of the packet's
  // blocks.
  const bool by_kernel = bound_.on_lattice() || (bound_.alphabet->binary() && !bound_.plain);
  if (bound_.draws_data) {
    for (int entry = 0; entry < length(block_cgfs_); ++entry)
      block_cgfs_[entry].slope = -drawn_information(blocks.get(entry), s);
  } else if (!by_kernel) {
    plain_block_cgfs(blocks, s, evaluated_zeta);
  } else if (needs_double(blocks, s)) {
    kernel_block_cgfs(double_table_, blocks, s, evaluated_zeta);
  } else {
    kernel_block_cgfs(single_table_, blocks, s, evaluated_zeta);
  }

  const auto limited = [](double x, double most) {
    return static_cast<float>(std::clamp(x, -most, most));
  };
  const float fatal_timing_error = bound_.slip == Slip::packet ? 1 : missed_timing_error - 1;
  for (int entry = 0; entry < length(block_cgfs_); ++entry) {
    // A parabola continues the CGF from where it was evaluated to the zeta that was asked for.
    const CgfPoint& point = block_cgfs_[entry];
    const double step = zeta - point.zeta;
    const double slope_change = bound_.kind == Bound::outage ? 0 : step * point.curvature;
    const double cgf = point.value + step * (point.slope + slope_change / 2);
    const bool fatal = std::abs(blocks.get(entry).timing_error) > fatal_timing_error;
    value[entry] = fatal ? fatal_cumulant : limited(cgf, fatal_cumulant / 10);
    slope[entry] = limited(point.slope + slope_change, 1e30);
  }
}

}  // namespace syncbound::detail
