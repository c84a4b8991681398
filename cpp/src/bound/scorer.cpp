#include "bound/scorer.hpp"

#include <algorithm>

#include "bound/mgf/noise_lattice.hpp"
#include "bound/tail.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// The stand-in's lattice reaches 5 standard deviations in the plane, and 6 along an axis.
constexpr double planar_radius = 3.55;
constexpr double axial_radius = 4.25;

// Interference of power v that is taken as independent noise misstates the variance of I by up to
// v / (1 + v), and its fourth cumulant by the square of that. These are their dB for each v.
constexpr double variance_doubt = 6;  // and for each zeta
constexpr double shape_doubt = 1.5;

// A block's tilt stops this far on the way to a pole.
constexpr double most_of_pole = 0.95;

double evaluated(double log_error, double s) {
  if (!is_nan(log_error)) return log_error;
  throw std::runtime_error("the bound of a channel draw could not be evaluated at s = " + show(s));
}

}  // namespace

Scorer::Scorer(Evaluation bound, Workers& workers)
    : bound_(std::move(bound)), cgf_(bound_, workers), transmitter_(workers) {
  const bool planar = bound_.alphabet->axes == 0;
  if (bound_.on_lattice()) noise_lattice(planar, planar ? planar_radius : axial_radius, nodes_);
}

std::size_t Scorer::bytes(const Evaluation& bound) {
  constexpr std::size_t per_block = 100'000;  // the kernels' nodes, about
  return std::min(bound.blocks * per_block * (bound.turns ? batch_size : 1), most_kept_bytes) +
         bound.blocks * sizeof(SegmentLanes<double>) +
         (bound.simulates() ? Transmitter::bytes(bound) : 0);
}

// Single precision loses 1e-7 nats a symbol, and cannot place the saddlepoint of a block whose
// metric is very steep. A stand-in need do neither.
template <class T>
bool Scorer::needs_double(const Batch<T>& batch, double s) const {
  if (!bound_.alphabet->binary()) return false;
  // Blocks of one symbol are never many more, and would cost twice as much from there on.
  const bool lengthy = bound_.symbols > 1 && bound_.blocks * bound_.symbols > 10'000;
  if (bound_.accuracy == Accuracy::precise || lengthy) return true;
  const auto steep = static_cast<T>(std::min(std::sqrt(1e4 / s), 1e15));
  int found = 0;
  for (int k = 0; k < 2 * batch.blocks() * batch_size; ++k) {
    found |= static_cast<int>(std::abs(batch.values()[k]) > steep);
  }
  return found != 0;
}

// In bits first, so that a packet that is exactly full has no budget at all.
double Scorer::budget(int blocks) const {
  const Alphabet& alphabet = *bound_.alphabet;
  const double bits = alphabet.gaussian() ? 0 : alphabet.bits * bound_.symbols * blocks;
  return bits * ln2 - bound_.threshold;
}

SaddleSearch Scorer::search(double s, Task task) const {
  return {{bound_.alphabet->set(), {nodes_.data(), length(nodes_)}, s, false, false},
          0,
          bound_.threshold,
          task};
}

template <class Use>
bool Scorer::split(const Block& block, double s, bool neighbours, Use use) {
  if (block.slipped() && bound_.slip != Slip::decode) return false;
  bound_.channel.split(block, bound_.symbols, {s, cgf_.precise(), neighbours}, use);
  return true;
}

template <class T>
void Scorer::load(const Batch<T>& batch, int first, int blocks, double s) {
  decoded_.clear();
  cgf_.segments.clear();
  const auto keep = [this](const Segment& segment) { cgf_.segments.push_back(segment); };
  for (int entry = first; entry < first + blocks * batch_size; entry += batch_size) {
    const Block block = batch.get(entry);
    if (split(block, s, cgf_.saturates(), keep)) decoded_.push_back(block);
  }
  cgf_.set_s(s);
  cgf_.scale = 1;
  cgf_.budget = budget(length(decoded_));
}

template <class T, class U>
Lanes<CgfPoint> Scorer::run_kernel(SegmentTable<U>& table, const Batch<T>& batch, int count,
                                   double s, double guess, Scores& scores) {
  table.clear();
  Lanes<double> budgets{};
  const bool neighbours = nodes_.empty();
  for (int lane = 0; lane < count; ++lane) {
    int decoded = 0;
    for (int block = 0; block < bound_.blocks && !scores.lost[lane]; ++block) {
      decoded += split(batch.get(block * batch_size + lane), s, neighbours,
                       [&](const Segment& segment) { table.add(lane, segment); });
    }
    budgets[lane] = budget(decoded);
  }
  table.run(search(s, solves() ? Task::solve : Task::evaluate), solves() ? guess : 0, budgets,
            scratch_);
  Lanes<CgfPoint> points{};
  for (int lane = 0; lane < count; ++lane) {
    points[lane] = {table.zeta[lane], table.value[lane], table.slope[lane], table.curvature[lane]};
    scores.log_error[lane] = table.log_error[lane];
  }
  return points;
}

// The bounds and the method that need only the mean and the variance of I.
double Scorer::at_origin(const CgfPoint& origin) const {
  if (bound_.kind == Bound::outage) return origin.slope > 0 ? 0 : log_impossible;
  CgfPoint shifted = origin;
  if (is_ideal(bound_.kind)) {
    const double dimensions = bound_.alphabet->axes == 1 ? 1 : 2;
    shifted.slope -= std::log(dimensions * bound_.symbols * bound_.blocks) / 2;
  }
  return log_normal_error(shifted);
}

double Scorer::log_floor() const {
  const bool lifts = bound_.floored && solves() && cgf_.saturates();
  return lifts ? std::min(-budget(bound_.blocks), 0.0) : -infinity;
}

template <class T>
Scores Scorer::quick_scores(const Batch<T>& batch, int count, double s, double guess) {
  Scores scores{};
  const Lanes<T> timing_errors = batch.largest_timing_errors();
  const Lanes<T> metrics = batch.metrics();
  for (int lane = 0; lane < count; ++lane) {
    scores.missed[lane] =
        timing_errors[lane] >= missed_timing_error || metrics[lane] < bound_.least_metric;
    scores.slipped[lane] = timing_errors[lane] > 1 && !scores.missed[lane];
    scores.lost[lane] =
        scores.missed[lane] || (scores.slipped[lane] && bound_.slip == Slip::packet);
  }
  const bool by_kernel = bound_.on_kernel();
  Lanes<CgfPoint> points{};
  if (by_kernel) {
    points = needs_double(batch, s) ? run_kernel(wide_, batch, count, s, guess, scores)
                                    : run_kernel(narrow_, batch, count, s, guess, scores);
  }
  const double least = log_floor();
  for (int lane = 0; lane < count; ++lane) {
    CgfPoint& point = points[lane];
    double& log_error = scores.log_error[lane];
    // Below zeta = -1 the kernel's grid can miss a block that is confidently wrong. Only in very
    // short blocks does such a packet have a chance at all.
    const bool solved = by_kernel && !(cgf_.precise() && point.zeta < -1 && bound_.symbols < 32);
    if (!solved && !scores.lost[lane]) load(batch, lane, bound_.blocks, s);
    if (scores.lost[lane]) {
      log_error = 0;
    } else if (bound_.direct_converse()) {
      log_error = log_converse(cgf_, bound_.threshold);
    } else if (!solves()) {
      log_error = at_origin(solved ? point : cgf_.at(0));
    } else if (!solved) {
      log_error = cgf_.hopeless() ? 0 : log_saddlepoint_error(point = find_saddle(cgf_, guess));
    }
    log_error = std::max(evaluated(log_error, s), least);
    scores.zeta[lane] = point.zeta;
  }
  return scores;
}

template <class T>
double Scorer::refine(const Batch<T>& batch, int lane, double s, const Scores& quick,
                      Random& random) {
  if (quick.lost[lane]) return 0;
  load(batch, lane, bound_.blocks, s);
  if (bound_.kind == Bound::converse) return evaluated(log_converse(cgf_, bound_.threshold), s);
  if (bound_.method == Method::normal) return evaluated(at_origin(cgf_.at(0)), s);
  if (cgf_.hopeless()) return 0;
  // A user's synchronizer can bring a frequency error to a link that has no offset.
  const bool turned = cgf_.segments.size() > decoded_.size();
  if (bound_.simulates() || (turned && bound_.method == Method::exact)) {
    const Guide guide = {s, quick.zeta[lane], quick.log_error[lane]};
    return evaluated(transmitter_.log_error(bound_, decoded_, cgf_, guide, random), s);
  }
  // A stand-in's search may have gone far, where the packet was lost for certain.
  const CgfPoint saddle = find_saddle(cgf_, std::max(quick.zeta[lane], -1.0));
  if (bound_.method == Method::exact) return evaluated(log_exact_error(cgf_, saddle), s);
  return std::max(evaluated(log_saddlepoint_error(saddle), s), log_floor());
}

template Scores Scorer::quick_scores(const Batch<float>&, int, double, double);
template Scores Scorer::quick_scores(const Batch<double>&, int, double, double);
template double Scorer::refine(const Batch<float>&, int, double, const Scores&, Random&);
template double Scorer::refine(const Batch<double>&, int, double, const Scores&, Random&);

template <class T>
double Scorer::doubt_db(const Batch<T>& batch, int lane, const Scores& quick) {
  if (quick.lost[lane]) return 0;
  double power = 0;
  for (int entry = lane; entry < bound_.blocks * batch_size; entry += batch_size) {
    split(batch.get(entry), 0, cgf_.saturates(), [&](const Segment& segment) {
      power += (segment.noise - 1) * segment.symbols / bound_.symbols / bound_.blocks;
    });
  }
  return power * (variance_doubt * std::abs(std::max(quick.zeta[lane], -1.0)) +
                  shape_doubt * power / (1 + power));
}

template double Scorer::doubt_db(const Batch<float>&, int, const Scores&);
template double Scorer::doubt_db(const Batch<double>&, int, const Scores&);

template <class U>
void Scorer::run_apart(SegmentTable<U>& table, const Batch<float>& blocks, double s, double zeta) {
  table.clear();
  std::vector<int> ends;  // of each block's rows
  for (int first = 0; first < length(apart_); first += batch_size) {
    for (int lane = 0; lane < batch_size; ++lane) {
      split(blocks.get(first + lane), s, nodes_.empty(),
            [&](const Segment& segment) { table.add(lane, segment); });
    }
    table.close_rows();
    ends.push_back(table.rows());
  }
  table.run(search(s, Task::apart), zeta, {}, scratch_);
  for (int block = 0, at = 0; block < length(ends); ++block) {
    for (; at < ends[block] * batch_size; ++at) {
      CgfPoint& sum = apart_[block * batch_size + at % batch_size];
      sum = {zeta, sum.value + table.value[at], sum.slope + table.slope[at],
             sum.curvature + table.curvature[at]};
    }
  }
}

void Scorer::block_cumulants(const Batch<float>& blocks, double s, double zeta, float* value,
                             float* slope) {
  // For the ideal approximations, I is Gaussian or constant, and its first cumulants say all.
  const bool moments = is_ideal(bound_.kind) && !bound_.direct_converse();
  const double tilt = moments ? 0 : zeta;
  apart_.assign(std::size_t{1} * blocks.blocks() * batch_size, {});
  if (bound_.on_kernel() || (bound_.alphabet->binary() && !bound_.plain)) {
    needs_double(blocks, s) ? run_apart(wide_, blocks, s, tilt)
                            : run_apart(narrow_, blocks, s, tilt);
  } else {
    for (int entry = 0; entry < length(apart_); ++entry) {
      load(blocks, entry, 1, s);
      cgf_.budget += bound_.threshold;
      apart_[entry] = cgf_.at(std::min(tilt, most_of_pole * cgf_.upper_pole()));
    }
  }
  const auto narrow = [](double x, double most) {
    return static_cast<float>(std::clamp(x, -most, most));
  };
  const float fatal_error = bound_.slip == Slip::packet ? 1 : missed_timing_error - 1;
  for (int entry = 0; entry < length(apart_); ++entry) {
    const CgfPoint& point = apart_[entry];
    const double step = zeta - point.zeta;
    const double bend = bound_.kind == Bound::outage ? 0 : step * point.curvature;
    const bool fatal = std::abs(blocks.get(entry).timing_error) > fatal_error;
    value[entry] = fatal
                       ? fatal_cumulant
                       : narrow(point.value + step * (point.slope + bend / 2), fatal_cumulant / 10);
    slope[entry] = narrow(point.slope + bend, 1e30);
  }
}

}  // namespace syncbound::detail
