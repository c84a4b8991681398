#include <algorithm>
#include <syncbound/synchronize.hpp>

#include "model/link.hpp"
#include "receiver/synchronizer/likelihood_search.hpp"
#include "receiver/synchronizer/recording.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {

using namespace detail;

struct Synchronizer::State {
  State(View<const Complex> pilots, const Receiver& settings)
      : receiver(settings),
        window(window_size(length(pilots), settings)),
        reads_all(reads_every_sample(length(pilots), settings)),
        estimator(pilots, settings) {}

  Receiver receiver;
  int window;
  bool reads_all;
  LikelihoodSearch estimator;
};

Synchronizer::Synchronizer(View<const Complex> pilots, const Receiver& receiver) {
  check_sent_pilots(pilots);
  check_receiver(length(pilots), receiver);
  GridSize(length(pilots), receiver).check();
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

double Synchronizer::operator()(View<const Complex> samples, View<double> delay, View<Complex> gain,
                                View<double> frequency) {
  const std::size_t blocks = state_->receiver.blocks;
  const std::size_t antennas = state_->receiver.antennas;
  const std::size_t group = state_->receiver.joint ? blocks : 1;
  check_size("samples", samples.size(), blocks * antennas * window());
  check_size("delay", delay.size(), blocks);
  check_size("gain", gain.size(), blocks * antennas);
  if (frequency.size() > 0) check_size("frequency", frequency.size(), blocks);
  if (!state_->reads_all) check_all_samples(samples);
  double metric = 0;
  for (std::size_t block = 0; block < blocks; block += group) {
    const Complex* first = &samples[block * antennas * window()];
    const Fit fit = state_->estimator.estimate({first, window()}, &gain[block * antennas]);
    check_metric(fit.metric, samples, first, group * antennas * window());
    std::fill_n(&delay[block], group, fit.delay);
    if (frequency.size() > 0) std::fill_n(&frequency[block], group, fit.frequency);
    metric += fit.metric;
  }
  return metric;
}

Synchronization synchronize(View<const Complex> samples, View<const Complex> pilots,
                            const Receiver& receiver, const RunOptions& options) {
  if (piece_receiver(pilots, receiver).max_delay < receiver.max_delay) {
    return search_in_pieces(samples, pilots, receiver, options);
  }
  const Synchronizer synchronizer(pilots, receiver);
  const std::size_t blocks = receiver.blocks;
  const std::size_t gains = blocks * receiver.antennas;
  const std::size_t each = gains * synchronizer.window();
  const std::size_t packets = count_packets("samples", samples.size(), each);
  Synchronization result{std::vector<double>(packets * blocks),
                         std::vector<Complex>(packets * gains), std::vector<double>(packets),
                         std::vector<double>(packets * blocks)};
  const std::int64_t scans = GridSize(length(pilots), receiver).frequencies;
  Workers workers(options);
  workers.expect(static_cast<std::int64_t>(packets));
  try {
    for_each_item(
        workers, static_cast<std::int64_t>(packets), scans * static_cast<std::int64_t>(each),
        synchronizer, [&](Synchronizer& own, std::size_t packet) {
          result.metric[packet] = own(
              {&samples[packet * each], each}, {&result.delay[packet * blocks], blocks},
              {&result.gain[packet * gains], gains}, {&result.frequency[packet * blocks], blocks});
        });
  } catch (const std::invalid_argument&) {
    check_entries("samples", samples);  // Names the entry by its place in the whole batch.
    throw;
  }
  return result;
}

}  // namespace syncbound
