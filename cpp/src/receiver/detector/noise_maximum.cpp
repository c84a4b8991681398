#include "receiver/detector/noise_maximum.hpp"

#include <numeric>

#include "model/pulse.hpp"
#include "receiver/detector/gamma.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"

namespace syncbound::detail {
namespace {

// Rounding to bins this fine adds a thousandth to a maximum's variance, at most.
constexpr double bins_a_deviation = 20;

// The defensive part of the mixture: plain noise.
constexpr double plain_share = 0.3;

// Half a step of the grid from a peak, its log density falls by about this, on either axis.
constexpr double fall_between_points = 0.75;

// The angle between templates is at most about this a symbol of delay for a smooth pulse, and the
// root of this over the upsampling between neighbouring samples for a rectangle.
constexpr double smooth_angle = 2.1;
constexpr double squared_rectangle_angle = 3;

// What a draw costs beside its two searches, in multiply-adds: for each sample, and in all.
constexpr double work_a_sample = 20;
constexpr double work_a_draw = 5000;
// And for each sample of a smooth pilot, in each lobe that is climbed.
constexpr double work_a_pulse_sample = 4;

Receiver noise_receiver(const Link& link, int terms) {
  Receiver receiver = receiver_of(link);
  receiver.joint = true;
  receiver.antennas = 1;
  receiver.blocks = std::min(terms, window_size(link));
  return receiver;
}

GridSize resolving_grid(const Link& link, const Receiver& receiver, double sharpness) {
  const double step = 2 * std::sqrt(fall_between_points / sharpness);  // as an angle
  const double a_sample = PulseShape(link).band_limited()
                              ? smooth_angle / link.upsampling
                              : std::sqrt(squared_rectangle_angle / link.upsampling);
  const std::vector<Complex> pilots = unit_power(link.pilots);
  double mean = 0;
  double variance = 0;
  for (int k = 0; k < length(pilots); ++k)
    mean += std::norm(pilots[k]) * receiver.pilot_places[k] / length(pilots);
  for (int k = 0; k < length(pilots); ++k)
    variance += std::norm(pilots[k]) * square(receiver.pilot_places[k] - mean) / length(pilots);
  return {length(pilots), receiver, static_cast<int>(std::ceil(a_sample / step)),
          2 * pi * std::sqrt(variance) / step};
}

double energy_of(const std::vector<Complex>& waveform) {
  double energy = 0;
  for (const Complex sample : waveform) energy += std::norm(sample);
  return energy;
}

}  // namespace

MetricBins::MetricBins(int shape, double rarest)
    : width(std::sqrt(shape) / bins_a_deviation), tails{1} {
  while (tails.back() > rarest)
    tails.push_back(std::exp(log_gamma_tail(shape, (length(tails) - 0.5) * width)));
}

NoiseField::NoiseField(Link own, int shape, double sharpness)
    : link(std::move(own)),
      terms(shape),
      receiver(noise_receiver(link, terms)),
      grid(resolving_grid(link, receiver, sharpness)) {}

double NoiseField::work() const {
  const GridSize search(grid.pilots, receiver);
  // Pilots that stand far apart give lobes that nearly tie.
  const double sidelobes = 1 + std::min(search.frequencies / 8.0, grid.span / (2.0 * grid.pilots));
  const int pulse = PulseShape(link).band_limited()
                        ? std::min(2 * pilot_reach * link.upsampling, grid.window)
                        : 0;
  return static_cast<double>(grid.work + search.work) +
         work_a_pulse_sample * sidelobes * grid.pilots * pulse +
         work_a_sample * grid.windows * grid.window + work_a_draw;
}

NoiseMaximum::NoiseMaximum(const NoiseField& field, const MetricBins& bins)
    : field_(&field),
      bins_(&bins),
      source_(field.link, 0),
      search_(field.link.pilots, field.receiver),
      grid_(field.link.pilots, field.receiver, field.grid),
      bank_(grid_, field.receiver, PulseShape(field.link).margin()),
      samples_((std::size_t{1} * field.grid.windows * field.grid.window / batch_size + 1) *
               batch_size),
      gains_(field.grid.windows) {
  const GridSize& size = field.grid;
  const double energy = energy_of(source_.pilots());
  for (int index = 0; index < size.frequencies; ++index) {
    for (int delay = 0; delay < size.delays; ++delay) {
      inverse_energies_.push_back(
          delay < size.phases ? energy / energy_of(source_.waveform(delay * grid_.delay_step(),
                                                                    grid_.frequency(index), {}))
                              : inverse_energies_[inverse_energies_.size() - size.phases]);
    }
  }
}

void NoiseMaximum::set_lift(std::vector<double> lift) {
  lift_ = std::move(lift);
  cumulative_.resize(lift_.size());
  double total = 0;
  for (int bin = 0; bin < length(lift_); ++bin)
    cumulative_[bin] = total += lift_[bin] * bins_->mass(bin);
  for (double& value : lift_) value /= total;
}

// The metric depends on the windows through the sum of y y^H alone. Where they outnumber their
// samples, that sum's triangular factor (Bartlett's) takes their place.
void NoiseMaximum::draw_noise(Random& random) {
  RandomLanes lanes = random.lanes();
  kernels<NoiseKernels>().complex_normals(lanes, reinterpret_cast<Pair<double>*>(samples_.data()),
                                          samples_.size());
  const GridSize& size = field_->grid;
  if (field_->terms == size.windows) return;
  for (std::ptrdiff_t k = 0; k < size.windows; ++k) {
    Complex* window = &samples_[k * size.window];
    std::fill_n(window, k, 0.0);
    window[k] = std::sqrt(draw_gamma(field_->terms - static_cast<int>(k), random));
  }
}

void NoiseMaximum::raise_a_point(Random& random) {
  const GridSize& size = field_->grid;
  const auto bin = static_cast<int>(std::upper_bound(cumulative_.begin(), cumulative_.end() - 1,
                                                     random.uniform() * cumulative_.back()) -
                                    cumulative_.begin());
  const double ratio = bins_->tails[bin + 1] / bins_->tails[bin];  // The tail is log-linear there.
  const double within = std::log1p(random.uniform() * (ratio - 1)) / std::log(ratio);
  const double metric = (bin - 0.5 + within) * bins_->width;

  const double delay = random.below(size.delays) * grid_.delay_step();
  const std::vector<Complex>& shape =
      source_.waveform(delay, grid_.frequency(random.below(size.frequencies)), {});
  const double energy = energy_of(shape);
  double present = 0;
  for (std::ptrdiff_t k = 0; k < size.windows; ++k) {
    Complex sum = 0;
    for (int i = 0; i < size.window; ++i)
      sum += times(std::conj(shape[i]), samples_[k * size.window + i]);
    gains_[k] = sum / energy;
    present += std::norm(sum) / energy;
  }
  for (std::ptrdiff_t k = 0; k < size.windows; ++k) {
    const Complex more = gains_[k] * (std::sqrt(metric / present) - 1);
    for (int i = 0; i < size.window; ++i) samples_[k * size.window + i] += times(more, shape[i]);
  }
}

NoiseDraw NoiseMaximum::draw(Random& random) {
  const GridSize& size = field_->grid;
  draw_noise(random);
  if (random.uniform() >= plain_share) raise_a_point(random);
  const StridedWindows windows = {samples_.data(), size.window};
  bank_.scan(windows, grid_);
  double lifts = 0;
  const double* inverse_energy = inverse_energies_.data();
  for (int index = 0; index < size.frequencies; ++index) {
    const double* row = grid_.row(index);
    for (int delay = 0; delay < size.delays; ++delay)
      lifts += lift_[bins_->of(row[delay] * *inverse_energy++)];
  }
  const double density = plain_share + (1 - plain_share) * lifts / length(inverse_energies_);
  return {search_.estimate(windows, gains_.data()), 1 / density};
}

}  // namespace syncbound::detail
