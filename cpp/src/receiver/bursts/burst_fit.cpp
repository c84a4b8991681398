#include "receiver/bursts/burst_fit.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/symbols.hpp"
#include "receiver/bursts/score_grid.hpp"
#include "receiver/synchronizer/peak_interpolation.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// A climb fits parabolas in time and in frequency. The first steps are these, in symbols and in
// lobes, and each round shortens them.
constexpr double first_time_step = 0.2;
constexpr double first_frequency_step = 0.2;
constexpr double step_shrinkage = 0.4;
constexpr double farthest_move = 1.5;  // in steps
constexpr int climbing_rounds = 5;
// After the first round, a lobe has at least this share of its top.
constexpr double least_share_after_a_round = 0.9;

// Pilots that are far apart have other lobes in frequency, which the grid may have hidden. Those
// that have this share of the top's score are climbed too.
constexpr double competing_lobe_share = 0.9;
constexpr int most_competing_lobes = 8;
constexpr int points_per_competing_lobe = 6;

// A residual counts as real if complex noise is as lopsided with at most this probability.
constexpr double real_residual_significance = 0.01;
// Single precision leaves about this share of the energy unexplained.
constexpr double least_unexplained = 1e-10;

}  // namespace

Piece::Shape BurstFitter::piece_shape(const BurstFormat& format, const PolyphaseFilter& filter,
                                      int own) {
  // A climb moves by under a symbol, and tunes the samples within another.
  constexpr int spare_symbols = 3;
  const int before = filter.reach() + static_cast<int>(spare_symbols * format.upsampling);
  return {format.receiver.antennas, before, own,
          before + static_cast<int>(format.span() * format.upsampling) + batch_size};
}

BurstFitter::BurstFitter(const BurstFormat& format, const PolyphaseFilter& filter,
                         const Piece& piece)
    : format_(&format),
      filter_(&filter),
      piece_(&piece),
      antennas_(format.receiver.antennas),
      pilots_(length(format.pilots)),
      size_(static_cast<int>((format.span() + 2) * format.upsampling) + 2 * filter.reach()),
      tuned_(antennas_, size_),
      wanted_(std::size_t{2} * pilots_),
      fractions_(pilots_),
      outputs_(1, 2 * pilots_),
      samples_(std::size_t{1} * antennas_ * pilots_),
      diagonal_(pilots_),
      below_(pilots_),
      template_(pilots_),
      dc_shape_(pilots_),
      fits_(antennas_) {}

// The tuned samples serve the times within a symbol of this one.
void BurstFitter::tune(double time, double frequency) {
  const double centre = format_->centre_of(time - 1) - static_cast<double>(piece_->origin());
  first_ = static_cast<int>(centre) - filter_->reach() + 1;
  tuning_ = frequency;
  for (int antenna = 0; antenna < antennas_; ++antenna) {
    const SplitRows<const float> row = piece_->samples().view(antenna);
    shift_samples({row.values + first_, row.stride}, size_, -frequency / format_->upsampling, 0,
                  tuned_.from(antenna));
  }
}

void BurstFitter::sample(double time) {
  first_centre_ = format_->centre_of(time) - static_cast<double>(piece_->origin() + first_);
  for (std::ptrdiff_t k = 0; k < pilots_; ++k) {
    const double steps =
        (first_centre_ + format_->offsets[k] * format_->upsampling) * filter_->phases();
    const auto whole = static_cast<std::int64_t>(steps);
    wanted_[2 * k] = filter_->output(whole);
    wanted_[2 * k + 1] = filter_->output(whole + 1);
    fractions_[k] = steps - static_cast<double>(whole);
  }
  for (int antenna = 0; antenna < antennas_; ++antenna) {
    kernels<RecordingKernels>().filter(filter_->taps(), tuned_.view(antenna), wanted_.data(),
                                       2 * pilots_, outputs_.from(0));
    for (int k = 0; k < pilots_; ++k) {
      samples_[antenna * pilots_ + k] = (1 - fractions_[k]) * widen(outputs_.at(0, 2 * k)) +
                                        fractions_[k] * widen(outputs_.at(0, 2 * k + 1));
    }
  }
  if (format_->pulse.band_limited()) return;
  factor_overlaps(time);
  for (std::size_t first = 0; first < samples_.size(); first += pilots_) whiten(&samples_[first]);
}

// A sample that holds the edge between two rectangles belongs to both, so the matrix of the pulses'
// overlaps is tridiagonal. It is both the pilots' ISI and the covariance of their noise. This finds
// its Cholesky factor L.
void BurstFitter::factor_overlaps(double time) {
  const std::vector<int>& offsets = format_->offsets;
  const auto shared = [&](int offset) {
    const double edge = (time + offset) * format_->upsampling;
    const double fraction = edge - std::floor(edge);
    return fraction * (1 - fraction) / format_->upsampling;
  };
  for (int k = 0; k < pilots_; ++k) {
    const double start = shared(offsets[k]);
    below_[k] = k > 0 && offsets[k - 1] == offsets[k] - 1 ? start / diagonal_[k - 1] : 0;
    diagonal_[k] = std::sqrt(1 - start - shared(offsets[k] + 1) - square(below_[k]));
  }
}

// Multiplies the pilots' samples by the inverse of L, which makes their noise white.
void BurstFitter::whiten(Complex* samples) const {
  Complex previous = 0;
  for (int k = 0; k < pilots_; ++k)
    previous = samples[k] = (samples[k] - below_[k] * previous) / diagonal_[k];
}

// Returns the score of the last samples at a CFO near the tuning.
double BurstFitter::score(double frequency) {
  const auto dot = [this](const Complex* a, const Complex* b) {
    Complex sum = 0;
    for (int k = 0; k < pilots_; ++k) sum += times(std::conj(a[k]), b[k]);
    return sum;
  };
  rotate_symbols(format_->pilots, format_->offsets, frequency - tuning_, 0, template_.data());
  fill_rotations(format_->offsets, -tuning_, 0, dc_shape_.data());
  if (!format_->pulse.band_limited()) {
    // The pilots reach the whitened samples through the transpose of L.
    for (int k = 0; k < pilots_; ++k)
      template_[k] =
          diagonal_[k] * template_[k] + (k + 1 < pilots_ ? below_[k + 1] * template_[k + 1] : 0);
    whiten(dc_shape_.data());
  }
  const double dc_energy = total_energy(dc_shape_);
  const double dc_weight = format_->removes_dc ? 1 / dc_energy : 0;
  add_scaled(-dc_weight * dot(dc_shape_.data(), template_.data()), dc_shape_.data(), pilots_,
             template_.data());
  const double energy = total_energy(template_) + least_unexplained;
  double sum = 0;
  for (int antenna = 0; antenna < antennas_; ++antenna) {
    const Complex* samples = &samples_[std::size_t{1} * antenna * pilots_];
    const Complex dc = dc_weight * dot(dc_shape_.data(), samples);
    const Complex gain = dot(template_.data(), samples) / energy;
    const double with_dc = total_energy({samples, std::size_t{1} * pilots_});
    const AntennaFit& fit =
        fits_[antenna] = {gain, dc, std::norm(gain) * energy,
                          with_dc * (1 + least_unexplained) - dc_energy * std::norm(dc)};
    sum += fit.total > 0 ? fit.explained / fit.total : 0;
  }
  return sum / antennas_;
}

BurstFit BurstFitter::at(double time, double frequency) {
  tune(time, frequency);
  sample(time);
  BurstFit found;
  found.time = time;
  found.delay = time - format_->pulse.margin();
  found.frequency = frequency;
  found.score = score(frequency);

  // The tuning's phase counted from the first tuned sample, and a gain's counts from symbol 0.
  const double cycles = frequency * (first_centre_ / format_->upsampling - format_->first_index);
  const Complex to_gain = std::polar(1 / format_->amplitude, 2 * pi * cycles);
  const double energy = total_energy(template_);
  double snr = 0;
  double lopsidedness = 0;
  for (int antenna = 0; antenna < antennas_; ++antenna) {
    const AntennaFit& fit = fits_[antenna];
    found.gain.push_back(fit.gain * to_gain / piece_->scale(antenna));
    if (fit.total <= 0) continue;
    const double unexplained = std::max(fit.total - fit.explained, least_unexplained * fit.total);
    // The DC, the gain, and the time with the CFO each take one of the noise's dimensions.
    snr += fit.explained / energy / pilots_ / (unexplained / (pilots_ - 3));
    Complex squares = 0;
    for (int k = 0; k < pilots_; ++k) {
      const Complex residual =
          samples_[antenna * pilots_ + k] - fit.dc * dc_shape_[k] - fit.gain * template_[k];
      squares += residual * residual;
    }
    lopsidedness += std::norm(squares / unexplained) / antennas_;
  }
  found.snr_db = 10 * std::log10(snr / antennas_);
  found.has_real_residual =
      std::pow(std::max(1 - lopsidedness, 0.0), (pilots_ - 3) / 2.0) < real_residual_significance;
  return found;
}

// Samples the pilots at a point's time, and moves its CFO to the top of a parabola.
BurstFitter::Point BurstFitter::best_at(Point point, double frequency_step, double lowest) {
  sample(point.time);
  point.score = score(point.frequency);
  if (format_->max_frequency == 0) return point;
  const double below = score(point.frequency - frequency_step);
  const double steps =
      top_of_three(below, point.score, score(point.frequency + frequency_step), farthest_move)
          .position;
  const double frequency =
      std::clamp(point.frequency + steps * frequency_step, lowest, format_->max_frequency);
  const double moved = score(frequency);
  return moved > point.score ? Point{point.time, frequency, moved} : point;
}

// A chirp's lobe is a slanted ridge, so the parabola in time goes through each time's best CFO.
BurstFitter::Point BurstFitter::step_uphill(Point point, double scale, double lowest) {
  const auto moved = [&](double steps) {
    return best_at({point.time + steps * scale * first_time_step, point.frequency, 0},
                   scale * first_frequency_step / format_->resolution, lowest);
  };
  tune(point.time, point.frequency);
  point = moved(0);
  const double before = moved(-1).score;
  const Point top =
      moved(top_of_three(before, point.score, moved(1).score, farthest_move).position);
  return top.score > point.score ? top : point;
}

BurstFitter::Point BurstFitter::finish_climb(Point point, double lowest) {
  double scale = step_shrinkage;
  for (int round = 1; round < climbing_rounds; ++round, scale *= step_shrinkage)
    point = step_uphill(point, scale, lowest);
  return point;
}

// Returns the CFOs of the competing lobes within a band's width of a top.
std::vector<double> BurstFitter::other_lobes(const Point& top, double lowest) {
  sample(top.time);
  const double step = 1 / (points_per_competing_lobe * format_->resolution);
  const auto reach = static_cast<int>(std::min(band_width, 2 * format_->max_frequency) / step);
  std::vector<std::pair<double, double>> lobes;
  double before = 0;
  double middle = 0;
  for (int k = -reach; k <= reach + 1; ++k) {
    const double frequency = top.frequency + k * step;
    const bool within = k <= reach && frequency >= lowest && frequency <= format_->max_frequency;
    const double after = within ? score(frequency) : 0;
    if (std::abs(k - 1) > 1 && middle > competing_lobe_share * top.score && middle > before &&
        middle >= after) {
      const double shift = top_of_three(before, middle, after, farthest_move).position;
      lobes.emplace_back(middle + shift * (after - before) / 4, frequency + (shift - 1) * step);
    }
    before = std::exchange(middle, after);
  }
  std::sort(lobes.rbegin(), lobes.rend());
  std::vector<double> frequencies(std::min(length(lobes), most_competing_lobes));
  for (int k = 0; k < length(frequencies); ++k)
    frequencies[k] = std::clamp(lobes[k].second, lowest, format_->max_frequency);
  return frequencies;
}

std::optional<BurstFit> BurstFitter::climb(double time, double frequency, double lowest,
                                           double threshold) {
  Point top =
      step_uphill({time, std::clamp(frequency, lowest, format_->max_frequency), 0}, 1, lowest);
  if (top.score < least_share_after_a_round * threshold) return std::nullopt;
  const Point first = top = finish_climb(top, lowest);
  if (format_->span() >= pilots_) {
    for (const double other : other_lobes(first, lowest)) {
      const Point competitor = finish_climb({first.time, other, 0}, lowest);
      if (competitor.score > top.score) top = competitor;
    }
  }
  BurstFit found = at(top.time, top.frequency);
  found.at_edge = format_->max_frequency > 0 && std::abs(top.frequency) == format_->max_frequency;
  return found;
}

}  // namespace syncbound::detail
