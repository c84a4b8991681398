#include "model/window.hpp"

#include <algorithm>
#include <syncbound/channel.hpp>

#include "model/layout.hpp"
#include "model/pulse.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace detail {

// A data symbol's pulse is cut a margin from its centre, and the window reaches a margin further.
std::vector<int> data_in_window(const Link& link) {
  if (!link.data_interference) return {};
  const std::vector<int> pilots = pilot_indices(link);
  const int reach = delay_intervals(link.max_delay, 1) + 2 * PulseShape(link).margin();
  const std::vector<int> all = data_indices(link);
  return {std::lower_bound(all.begin(), all.end(), pilots.front() - reach),
          std::upper_bound(all.begin(), all.end(), pilots.back() + reach)};
}

WindowSource::WindowSource(const Link& link, double snr_db)
    : link_(&link),
      fading_(fading_of(link)),
      window_(window_size(link)),
      pilots_(unit_power(link.pilots)),
      points_(data_points(link)),
      data_amplitude_(std::sqrt(from_db(snr_db) * data_energy(link))),
      pilot_indices_(pilot_indices(link)),
      data_indices_(data_in_window(link)),
      data_(data_indices_.size()),
      waveform_(window_),
      normals_(divide_up(window_ + 1, batch_size) * batch_size),
      data_turns_(data_.size(), 1.0),
      turned_data_(data_.size()) {
  for (Complex& pilot : pilots_) pilot *= std::sqrt(from_db(snr_db) * pilot_energy(link));
  for (Complex& point : points_) point *= data_amplitude_;
  turned_pilots_ = pilots_;
  const PulseShape shape(link);
  const int origin = pilot_indices_.front() - shape.margin();
  const int span = pilot_indices_.back() - pilot_indices_.front();
  if (!PulseShape(link).band_limited()) {
    held_before_ = delay_intervals(link.max_delay, 1) + 2;
    held_.resize(span + 2 * held_before_);
    return;
  }
  pilot_offsets_ = sample_offsets(pilot_indices_, origin, link.upsampling);
  data_offsets_ = sample_offsets(data_indices_, origin, link.upsampling);
  pilot_pulse_.emplace(shape, link.upsampling, pilot_reach_in_window(shape, span, link.max_delay));
  data_pulse_.emplace(shape, link.upsampling, shape.margin());
  shaped_pilots_.resize(window_ + modulation_padding);
  shaped_data_.resize(shaped_pilots_.size());
}

Complex WindowSource::draw_symbol(Random& random) const {
  if (!points_.empty()) return points_[random.below(length(points_))];
  const double re = random.normal();
  return data_amplitude_ / std::sqrt(2) * Complex(re, random.normal());
}

void WindowSource::draw(Random random, Complex* samples, Complex* gain, double* delay,
                        double* frequency) {
  RandomLanes lanes = random.lanes();
  const auto normal = [this](int i) { return Complex(normals_[i].re, normals_[i].im); };
  for (int block = 0; block < link_->blocks; ++block) {
    const bool fresh = block == 0 || link_->sync == Sync::per_block;
    delay[block] = fresh ? link_->max_delay * random.uniform() : delay[0];
    const double most = link_->max_frequency_offset;  // With none, no number is drawn.
    frequency[block] = !fresh ? frequency[0] : most > 0 ? most * (2 * random.uniform() - 1) : 0;
    for (Complex& symbol : data_) symbol = draw_symbol(random);
    waveform(delay[block], frequency[block], data_.data());
    for (int antenna = 0; antenna < link_->antennas; ++antenna) {
      kernels<NoiseKernels>().complex_normals(lanes, normals_.data(), normals_.size());
      const Complex h = *gain++ = fading_.mean + std::sqrt(fading_.variance) * normal(window_);
      for (int i = 0; i < window_; ++i) {
        *samples++ = waveform_[i].real() * h + waveform_[i].imag() * Complex(-h.imag(), h.real()) +
                     normal(i);
      }
    }
  }
}

void WindowSource::turn_to(double frequency) {
  frequency_ = frequency;
  shaped_delay_.reset();
  fill_rotations(pilot_indices_, frequency, 0, turned_pilots_.data());
  for (int k = 0; k < length(pilots_); ++k)
    turned_pilots_[k] = times(pilots_[k], turned_pilots_[k]);
  fill_rotations(data_indices_, frequency, 0, data_turns_.data());
}

// A rectangle fills its samples, but shares the first and the one after the last.
void WindowSource::hold_symbols(double delay) {
  const int upsampling = link_->upsampling;
  const double whole = std::floor(delay * upsampling);
  const double fraction = delay * upsampling - whole;
  const double scale = 1 / std::sqrt(upsampling);
  const auto place = [&](const std::vector<Complex>& symbols, const std::vector<int>& indices) {
    Complex* row = held_.data() + held_before_;
    for (int k = 0; k < length(symbols); ++k)
      row[indices[k] - pilot_indices_.front()] = scale * symbols[k];
  };
  place(turned_pilots_, pilot_indices_);
  place(turned_data_, data_indices_);
  for (int phase = 0; phase < upsampling; ++phase) {
    const int first = static_cast<int>(whole) + phase;
    const Complex* symbol = &held_[held_before_ - first / upsampling];
    Complex* const samples = waveform_.data();
    for (int i = first % upsampling, end = window_; i < end; i += upsampling, ++symbol)
      samples[i] = phase > 0 ? *symbol : (1 - fraction) * symbol[0] + fraction * symbol[-1];
  }
}

void WindowSource::shape_symbols(double delay) {
  const auto shape = [this](const SampledPulse& pulse, const std::vector<Complex>& symbols,
                            const std::vector<int>& offsets, std::vector<Complex>& shaped) {
    kernels<ModulationKernels>().modulate(
        pulse.carrying(symbols.data(), offsets.data(), length(symbols)), -pulse.start(), window_,
        reinterpret_cast<Pair<double>*>(shaped.data()));
  };
  if (shaped_delay_ != delay) {
    shaped_delay_ = delay;
    pilot_pulse_->set_delay(delay);
    data_pulse_->set_delay(delay);
    shape(*pilot_pulse_, turned_pilots_, pilot_offsets_, shaped_pilots_);
  }
  shape(*data_pulse_, turned_data_, data_offsets_, shaped_data_);
  for (int i = 0; i < window_; ++i) waveform_[i] = shaped_pilots_[i] + shaped_data_[i];
}

const std::vector<Complex>& WindowSource::waveform(double delay, double frequency,
                                                   const Complex* data) {
  if (frequency != frequency_) turn_to(frequency);
  for (int k = 0; k < data_symbols(); ++k) turned_data_[k] = times(data[k], data_turns_[k]);
  if (!PulseShape(*link_).band_limited()) {
    hold_symbols(delay);
  } else {
    shape_symbols(delay);
  }
  return waveform_;
}

}  // namespace detail

ReceivedPilots receive_pilots(const Link& link, double snr_db, std::int64_t count,
                              const ReceiveOptions& options) {
  using namespace detail;
  validate(link);
  check_snr(snr_db);
  check_count("count", count, 0, limit::samples);
  if (link.pilots.empty()) refuse("pilots", "0", "at least 1 to receive any");
  check_window(window_size(link));
  const WindowSource source(link, snr_db);
  const std::int64_t gains = std::int64_t{link.blocks} * link.antennas;
  const std::int64_t samples = gains * source.window();
  check_result_size("count", static_cast<double>(count),
                    static_cast<double>(samples + 2 * gains) * sizeof(Complex));

  Workers workers(options);
  workers.expect(count);
  ReceivedPilots result{{}, {}, {}, source.pilots(), source.window()};
  grow(result.samples, count * samples, workers);
  grow(result.gain, count * gains, workers);
  grow(result.delay, count * link.blocks, workers);
  grow(result.frequency, count * link.blocks, workers);
  const Random random(options.seed);
  for_each_item(workers, count, samples, source, [&](WindowSource& own, std::int64_t packet) {
    own.draw(random.split(packet), &result.samples[packet * samples], &result.gain[packet * gains],
             &result.delay[packet * link.blocks], &result.frequency[packet * link.blocks]);
  });
  return result;
}

}  // namespace syncbound
