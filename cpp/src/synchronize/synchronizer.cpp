#include <algorithm>
#include <syncbound/synchronize.hpp>

#include "channel/templates.hpp"
#include "kernels/kernels.hpp"
#include "link/link.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {

using namespace detail;

namespace {

// An array for a kernel, which starts on a cache line.
template <class T>
class Aligned {
 public:
  explicit Aligned(std::size_t size) : bytes_(size * sizeof(T)) { data(); }
  T* data() { return static_cast<T*>(memory_.reserve(bytes_)); }
  T& operator[](std::ptrdiff_t index) { return data()[index]; }

 private:
  std::size_t bytes_;
  Scratch memory_;
};

void check_not_tiny(View<const Complex> samples) {
  double largest = 0;
  for (const Complex sample : samples) largest = std::max(largest, std::abs(sample));
  if (largest > 0 && largest < 1e-90)
    refuse("the largest of a packet's samples", show(largest), "0 or at least 1e-90");
}

}  // namespace

struct Synchronizer::State {
  State(View<const Complex> pilots, const Receiver& settings)
      : receiver(settings),
        templates(pilots, settings.upsampling),
        intervals(delay_intervals(settings.max_delay, settings.upsampling)),
        window(intervals + length(pilots) * settings.upsampling),
        group(settings.joint ? settings.blocks : 1),
        stride((intervals / batch_size + 2) * batch_size),
        real(is_real(pilots)),
        scratch(window + 4 * batch_size),
        correlations(static_cast<std::size_t>(stride) * group * settings.antennas),
        energy(2 * static_cast<std::size_t>(stride)) {
    const double scale = 1 / std::sqrt(length(pilots) * settings.upsampling);
    for (const Complex pilot : unit_power(pilots)) {
      taps.push_back({scale * pilot.real(), -scale * pilot.imag()});
    }
  }

  // Estimates the blocks that share a delay; false if a sample was out of range.
  bool estimate(const Complex* samples, double* delay, Complex* gain) {
    const Correlator correlator = {taps.data(),         length(taps), real,
                                   receiver.upsampling, intervals,    overlap};
    const std::ptrdiff_t windows = std::ptrdiff_t{group} * receiver.antennas;
    std::fill_n(energy.data(), 2 * stride, 0.0);
    for (std::ptrdiff_t k = 0; k < windows; ++k) {
      kernel->correlate(correlator, reinterpret_cast<const Pair<double>*>(samples + k * window),
                        scratch.data(), &correlations[k * stride], energy.data(), &energy[stride]);
    }
    const Peak peak = kernel->find_peak(correlator, energy.data(), &energy[stride]);
    std::fill_n(delay, group, (peak.interval + peak.fraction) / receiver.upsampling);
    const double scale = 1 / (templates.amplitude() * templates.energy(peak.fraction));
    const double low = scale * (1 - peak.fraction);
    const double high = scale * peak.fraction;
    for (std::ptrdiff_t k = 0; k < windows; ++k) {
      const Pair<double>* at = &correlations[k * stride + peak.interval];
      gain[k] = {low * at[0].re + high * at[1].re, low * at[0].im + high * at[1].im};
    }
    // Samples so small that their squares underflow would silently look like no signal.
    if (peak.metric <= 1e-200)
      check_not_tiny({samples, static_cast<std::size_t>(windows * window)});
    return peak.metric < 1e100;
  }

  const Kernels* kernel = &kernels();
  Receiver receiver;
  Templates templates;
  double overlap = templates.next().real();
  int intervals;
  int window;
  int group;
  int stride;
  bool real;
  std::vector<Pair<double>> taps;
  Aligned<Pair<double>> scratch;
  Aligned<Pair<double>> correlations;
  Aligned<double> energy;  // then the steps' energy
};

Synchronizer::Synchronizer(View<const Complex> pilots, const Receiver& receiver) {
  check_sent_pilots(pilots);
  check_receiver(receiver);
  state_ = std::make_unique<State>(pilots, receiver);
}

Synchronizer::Synchronizer(const Synchronizer& other)
    : state_(std::make_unique<State>(*other.state_)) {}

Synchronizer& Synchronizer::operator=(const Synchronizer& other) {
  if (this != &other) state_ = std::make_unique<State>(*other.state_);
  return *this;
}

Synchronizer::~Synchronizer() = default;

int Synchronizer::window() const { return state_->window; }

void Synchronizer::operator()(View<const Complex> samples, View<double> delay, View<Complex> gain) {
  const std::size_t blocks = state_->receiver.blocks;
  const std::size_t antennas = state_->receiver.antennas;
  check_size("samples", samples.size(), blocks * antennas * window());
  check_size("delay", delay.size(), blocks);
  check_size("gain", gain.size(), blocks * antennas);
  for (std::size_t block = 0; block < blocks; block += state_->group) {
    const std::size_t first = block * antennas;
    if (!state_->estimate(&samples[first * window()], &delay[block], &gain[first])) {
      check_entries("samples", samples);
    }
  }
}

Synchronization synchronize(View<const Complex> samples, View<const Complex> pilots,
                            const Receiver& receiver, const RunOptions& options) {
  const Synchronizer synchronizer(pilots, receiver);
  const std::size_t blocks = receiver.blocks;
  const std::size_t gains = blocks * receiver.antennas;
  const std::size_t each = gains * synchronizer.window();
  const std::size_t packets = count_packets("samples", samples.size(), each);
  Synchronization result{std::vector<double>(packets * blocks),
                         std::vector<Complex>(packets * gains)};
  Workers workers(options);
  workers.expect(static_cast<std::int64_t>(packets));
  try {
    for_each_item(workers, static_cast<std::int64_t>(packets), static_cast<std::int64_t>(each),
                  synchronizer, [&](Synchronizer& own, std::size_t packet) {
                    own({&samples[packet * each], each}, {&result.delay[packet * blocks], blocks},
                        {&result.gain[packet * gains], gains});
                  });
  } catch (const std::invalid_argument&) {
    check_entries("samples", samples);  // Names the entry by its place in the whole batch.
    throw;
  }
  return result;
}

}  // namespace syncbound
