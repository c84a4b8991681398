// The public Synchronizer class and `synchronize`, which check their input and run the likelihood
// search on each synchronization group.
#include <algorithm>
#include <syncbound/synchronize.hpp>

#include "model/link.hpp"
#include "model/link_checks.hpp"
#include "receiver/synchronizer/likelihood_search.hpp"
#include "receiver/synchronizer/piecewise_search.hpp"
#include "receiver/synchronizer/sample_checks.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {

using namespace detail;

struct Synchronizer::State {
  State(View<const Complex> pilots, const Receiver& settings)
      : receiver(settings),
        window(window_size(length(pilots), settings)),
        search_reads_all_samples(reads_every_sample(length(pilots), settings)),
        search(pilots, settings) {}

  Receiver receiver;
  int window;
  bool search_reads_all_samples;
  LikelihoodSearch search;
};

Synchronizer::Synchronizer(View<const Complex> pilots, const Receiver& receiver) {
  check_sent_pilots(pilots);
  check_receiver(length(pilots), receiver);
  check_sampled_band(receiver);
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
  const std::size_t group_blocks = blocks_per_group(state_->receiver);
  check_size("samples", samples.size(), blocks * antennas * window());
  check_size("delay", delay.size(), blocks);
  check_size("gain", gain.size(), blocks * antennas);
  if (frequency.size() > 0) check_size("frequency", frequency.size(), blocks);
  if (!state_->search_reads_all_samples) check_samples_are_finite(samples);
  double metric = 0;
  for (std::size_t block = 0; block < blocks; block += group_blocks) {
    const Complex* first = &samples[block * antennas * window()];
    const Fit fit = state_->search.estimate({first, window()}, &gain[block * antennas]);
    check_metric(fit.metric, {first, group_blocks * antennas * window()}, samples);
    std::fill_n(&delay[block], group_blocks, fit.delay);
    if (frequency.size() > 0) std::fill_n(&frequency[block], group_blocks, fit.frequency);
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
  const std::size_t packet_samples = gains * synchronizer.window();
  const std::size_t packets = count_packets("samples", samples.size(), packet_samples);
  Synchronization result;
  result.delay.resize(packets * blocks);
  result.gain.resize(packets * gains);
  result.metric.resize(packets);
  result.frequency.resize(packets * blocks);
  const std::int64_t scans = GridSize(length(pilots), receiver).frequencies;
  Workers workers(options);
  workers.expect(static_cast<std::int64_t>(packets));
  try {
    for_each_item(workers, static_cast<std::int64_t>(packets),
                  scans * static_cast<std::int64_t>(packet_samples), synchronizer,
                  [&](Synchronizer& own, std::size_t packet) {
                    result.metric[packet] = own({&samples[packet * packet_samples], packet_samples},
                                                {&result.delay[packet * blocks], blocks},
                                                {&result.gain[packet * gains], gains},
                                                {&result.frequency[packet * blocks], blocks});
                  });
  } catch (const std::invalid_argument&) {
    // This names the bad sample by its index in the whole batch, rather than in its packet.
    check_entries("samples", samples);
    throw;
  }
  return result;
}

}  // namespace syncbound
