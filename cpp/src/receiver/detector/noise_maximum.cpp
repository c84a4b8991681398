#include "receiver/detector/noise_maximum.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "receiver/detector/gamma.hpp"
#include "receiver/detector/maxima.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "simd/pairs.hpp"

namespace syncbound::detail {
namespace {

// This share of the draws is plain noise, which bounds the importance weights.
constexpr double plain_noise_share = 0.3;

// Half a grid step from a peak, along either axis, its log density has fallen by about this much.
constexpr double fall_between_points = 0.75;

// With a band-limited pulse, the angle between two templates grows by at most about this many
// radians per symbol of delay.
constexpr double angle_per_symbol = 2.1;
// With the rectangle, the squared angle between the templates at adjacent samples is at most about
// this, divided by the upsampling.
constexpr double squared_rectangle_angle = 3;

// A draw has these costs besides its two grid scans, in multiply-adds. The last is for each sample
// of a band-limited pilot pulse, in each lobe that the synchronizer refines.
constexpr double work_per_draw = 5000;
constexpr double work_per_sample = 20;
constexpr double work_per_pulse_sample = 4;
// A wide range has these costs instead.
constexpr double work_per_lattice_point = 10;
constexpr double work_per_wide_sample = 100;

Receiver noise_receiver(const Link& link, int windows) {
  Receiver receiver = receiver_of(link);
  receiver.joint = true;
  receiver.antennas = 1;
  receiver.blocks = std::min(windows, window_size(link));
  return receiver;
}

GridSize resolving_grid(const Link& link, const Receiver& receiver, double sharpness) {
  // The grid's step is measured as the angle between the templates at adjacent points.
  const double step = 2 * std::sqrt(fall_between_points / sharpness);
  const double angle_per_sample = PulseShape(link).band_limited()
                                      ? angle_per_symbol / link.upsampling
                                      : std::sqrt(squared_rectangle_angle / link.upsampling);
  double spread = pilot_moments(unit_power(link.pilots), receiver.pilot_places).spread;
  if (has_wide_range(link)) spread = std::sqrt(square(spread) + PulseShape(link).second_moment(0));
  return {length(link.pilots), receiver, angle_per_sample / step, 2 * pi * spread / step};
}

}  // namespace

MetricBins::MetricBins(int windows, double rarest)
    : width(std::sqrt(windows) / bins_per_deviation), tails{1} {
  while (tails.back() > rarest)
    tails.push_back(std::exp(log_gamma_tail(windows, (length(tails) - 0.5) * width)));
}

NoiseField::NoiseField(Link window_link, int window_count, double sharpness)
    : link(std::move(window_link)),
      windows(window_count),
      receiver(noise_receiver(link, windows)),
      grid(resolving_grid(link, receiver, sharpness)) {}

double NoiseField::work() const {
  const GridSize search(grid.pilots, receiver);
  if (has_wide_range(link)) {
    return static_cast<double>(grid.work + search.work) +
           work_per_lattice_point * grid.delays * grid.frequencies +
           work_per_wide_sample * grid.windows * grid.window;
  }
  // Pilots that are far apart give frequency sidelobes of nearly equal height, and each is refined.
  const double sidelobes = 1 + std::min(search.frequencies / 8.0, grid.span / (2.0 * grid.pilots));
  const int pulse = PulseShape(link).band_limited()
                        ? std::min(2 * pilot_reach * link.upsampling, grid.window)
                        : 0;
  return static_cast<double>(grid.work + search.work) +
         work_per_pulse_sample * sidelobes * grid.pilots * pulse +
         work_per_sample * grid.windows * grid.window + work_per_draw;
}

NoiseMaximum::NoiseMaximum(const NoiseField& field, const MetricBins& bins)
    : field_(&field),
      bins_(&bins),
      source_(field.link, 0),
      search_(field.link.pilots, field.receiver, Precision::statistical),
      lattice_(field.link.pilots, field.receiver, field.grid),
      samples_((std::size_t{1} * field.grid.windows * field.grid.window / batch_size + 1) *
               batch_size),
      gains_(field.grid.windows) {
  const GridSize& size = field.grid;
  const double pilot_energy = total_energy(source_.pilots());
  // A template's energy depends on the delay only through its fraction of a sample. A wide CFO
  // does not change it.
  for (int index = 0; index < size.frequencies; ++index) {
    for (int phase = 0; phase < size.phases; ++phase) {
      inverse_energies_.push_back(
          index > 0 && has_wide_range(field.link)
              ? inverse_energies_[phase]
              : pilot_energy / total_energy(source_.waveform(lattice_.delay(phase),
                                                             lattice_.frequency(index), {})));
    }
  }
}

void NoiseMaximum::set_importance(std::vector<double> importance) {
  importance_ = std::move(importance);
  cumulative_.resize(importance_.size());
  double total = 0;
  for (int bin = 0; bin < length(importance_); ++bin)
    cumulative_[bin] = total += importance_[bin] * bins_->mass(bin);
  for (double& value : importance_) value /= total;
}

// The metric depends on the windows y only through the sum of y y^H. Where the windows outnumber
// the samples in one window, that sum's triangular factor (the Bartlett decomposition) replaces
// them.
void NoiseMaximum::draw_noise(Random& random) {
  RandomLanes lanes = random.lanes();
  kernels<NoiseKernels>().complex_normals(lanes, as_pairs(samples_.data()), samples_.size());
  const GridSize& size = field_->grid;
  if (field_->windows == size.windows) return;
  for (std::ptrdiff_t k = 0; k < size.windows; ++k) {
    Complex* window = &samples_[k * size.window];
    std::fill_n(window, k, 0.0);
    window[k] = std::sqrt(draw_gamma(field_->windows - static_cast<int>(k), random));
  }
}

// Draws a bin, and then a level within the bin, where the tail is taken to be log-linear.
double NoiseMaximum::draw_peak_metric(Random& random) const {
  const auto bin = static_cast<int>(std::upper_bound(cumulative_.begin(), cumulative_.end() - 1,
                                                     random.uniform() * cumulative_.back()) -
                                    cumulative_.begin());
  const double ratio = bins_->tails[bin + 1] / bins_->tails[bin];
  const double within = std::log1p(random.uniform() * (ratio - 1)) / std::log(ratio);
  return (bin - 0.5 + within) * bins_->width;
}

// Rescales the noise along the template of a random grid point, so that the metric there takes the
// drawn level.
void NoiseMaximum::inject_peak(Random& random) {
  const GridSize& size = field_->grid;
  const double metric = draw_peak_metric(random);

  const double delay = lattice_.delay(random.below(size.delays));
  const std::vector<Complex>& pilot_template =
      source_.waveform(delay, lattice_.frequency(random.below(size.frequencies)), {});
  const double energy = total_energy(pilot_template);
  double present_metric = 0;
  for (std::ptrdiff_t k = 0; k < size.windows; ++k) {
    Complex sum = 0;
    for (int i = 0; i < size.window; ++i)
      sum += times(std::conj(pilot_template[i]), samples_[k * size.window + i]);
    gains_[k] = sum / energy;
    present_metric += std::norm(sum) / energy;
  }
  for (std::ptrdiff_t k = 0; k < size.windows; ++k) {
    const Complex added_gain = gains_[k] * (std::sqrt(metric / present_metric) - 1);
    for (int i = 0; i < size.window; ++i)
      samples_[k * size.window + i] += times(added_gain, pilot_template[i]);
  }
}

double NoiseMaximum::importance_weight(StridedWindows windows) {
  const GridSize& size = field_->grid;
  double importance_sum = 0;
  int phase = 0;
  lattice_.scan(windows, [&](int delay, int frequency, double metric) {
    phase = delay > 0 && phase + 1 < size.phases ? phase + 1 : 0;
    importance_sum +=
        importance_[bins_->of(metric * inverse_energies_[frequency * size.phases + phase])];
  });
  const double injected =
      (1 - plain_noise_share) * importance_sum / (size.delays * size.frequencies);
  return 1 / (plain_noise_share + injected);
}

NoiseDraw NoiseMaximum::draw(Random& random) {
  draw_noise(random);
  if (random.uniform() >= plain_noise_share) inject_peak(random);
  const StridedWindows windows = {samples_.data(), field_->grid.window};
  const double weight = importance_weight(windows);
  return {search_.estimate(windows, gains_.data()), weight};
}

}  // namespace syncbound::detail
