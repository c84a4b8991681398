#include "bound/conditional_error.hpp"

#include "bound/scorer.hpp"
#include "model/link.hpp"
#include "model/link_checks.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace detail {
namespace {

// Beyond this amplitude, which is 200 dB, the noise is smaller than the rounding error of a block's
// metric.
constexpr double largest_given_amplitude = 1e10;

// The warning about ISI starts at a fifth of the 0.05 dB that the manual promises. The error of a
// single packet does not average out, and the saddlepoint approximation adds its own error.
constexpr double most_packet_isi_error_db = 0.01;

// The cost of one block of a task for for_each_item, with the vector kernel alone and otherwise.
constexpr std::int64_t kernel_block_cost = 1 << 10;
constexpr std::int64_t refined_block_cost = 1 << 14;

// The search for each packet's saddlepoint starts at this zeta.
constexpr double conditional_zeta_guess = 1;

Block checked_amplitudes(const Block& block) {
  if (block.estimate > largest_given_amplitude ||
      std::norm(block.gain) > square(largest_given_amplitude)) {
    refuse("snr_db plus the power of gain or gain_estimate",
           show(20 * std::log10(std::max(block.estimate, std::abs(block.gain))), 4) + " dB",
           "at most 200 dB");
  }
  return block;
}

bool any_error(View<const double> errors) {
  return std::any_of(errors.begin(), errors.end(), [](double error) { return error != 0; });
}

// Checks the arrays, and returns the number of packets in them.
std::size_t check_channels(const Link& link, const GivenChannels& channels) {
  const std::size_t blocks = link.blocks;
  const std::size_t packets = count_packets("gain", channels.gain.size(), blocks * link.antennas);
  check_size("gain_estimate", channels.gain_estimate.size(), channels.gain.size());
  check_size("timing_error", channels.timing_error.size(), packets * blocks);
  check_entries("gain", channels.gain);
  check_entries("gain_estimate", channels.gain_estimate);
  check_entries("timing_error", channels.timing_error);
  if (channels.frequency_error.size() > 0)
    check_size("frequency_error", channels.frequency_error.size(), packets * blocks);
  check_entries("frequency_error", channels.frequency_error);
  return packets;
}

// Returns what the decoder faces in a block. `index` counts the blocks of all packets.
Block given_block(const GivenChannels& channels, std::size_t index, const Link& link,
                  double root_snr) {
  const int antennas = link.antennas;
  Block block = combine_antennas(
      &channels.gain[index * antennas], &channels.gain_estimate[index * antennas], antennas,
      root_snr, std::clamp(channels.timing_error[index], -max_timing_error, max_timing_error));
  const double error = channels.frequency_error.size() > 0 ? channels.frequency_error[index] : 0;
  if (has_wide_range(link)) {
    // Far inside this limit, the matched filter has already lost all of the signal.
    block.frequency_error = std::clamp(error, -limit::frequency_offset, limit::frequency_offset);
    block.gain *= retuning_phasor(block.timing_error, 0, block.frequency_error);
  } else {
    block.frequency_error = std::remainder(error, 1.0);  // Whole cycles rotate no symbol.
  }
  return checked_amplitudes(block);
}

void warn_of_isi(const std::vector<double>& isi_errors_db, const ConditionalOptions& options) {
  const auto count = std::count_if(isi_errors_db.begin(), isi_errors_db.end(),
                                   [](double db) { return db > most_packet_isi_error_db; });
  if (count == 0) return;
  options.warn(
      "the method 'saddlepoint' takes intersymbol interference as Gaussian noise, which "
      "may move the bound by over 0.05 dB for " +
      std::to_string(count) + " of the " + std::to_string(isi_errors_db.size()) +
      " packets: use the method 'monte_carlo' for those");
}

// The working memory of one thread.
struct ConditionalWorkspace {
  Scorer scorer;
  Batch<double> batch;
};

}  // namespace

std::vector<double> conditional_error(const Link& link, Evaluation bound, double snr_db,
                                      const GivenChannels& channels, double s,
                                      const ConditionalOptions& options) {
  check_snr(snr_db);
  check_positive("s", s, limit::s);
  check_count("samples", options.samples, 1, limit::samples);
  const std::size_t packets = check_channels(link, channels);
  if (bound.method == Method::exact)
    check_exact(link, any_error(channels.timing_error), any_error(channels.frequency_error));
  // In a simulation the MGF only steers the importance sampling, so it need not be precise.
  if (bound.simulates()) bound.accuracy = Accuracy::average;

  Workers workers(options);
  workers.expect(static_cast<std::int64_t>(packets));
  const double root_snr = std::sqrt(from_db(snr_db));
  const std::size_t packets_per_item = bound.on_kernel() && !bound.simulates() ? batch_size : 1;
  // Each round of a simulation draws batch_size transmissions.
  const std::int64_t rounds = bound.simulates() ? divide_up(options.samples, batch_size) : 1;
  const bool checks_isi =
      takes_isi_as_noise(link) && bound.method == Method::saddlepoint && options.warn;
  std::vector<double> errors(packets);
  std::vector<double> isi_errors_db(checks_isi ? packets : 0);

  const auto evaluate_item = [&](ConditionalWorkspace& workspace, std::size_t item) {
    auto& [scorer, batch] = workspace;
    const std::size_t first = item * packets_per_item;
    const int count = static_cast<int>(std::min(packets_per_item, packets - first));
    for (std::size_t lane = 0; lane < packets_per_item; ++lane) {
      const std::size_t packet = std::min(first + lane, packets - 1);  // Spare lanes repeat it.
      for (int block = 0; block < link.blocks; ++block) {
        batch.set(block * batch_size + lane,
                  given_block(channels, packet * link.blocks + block, link, root_snr));
      }
    }
    workers.poll();
    const Scores scores = scorer.quick_scores(batch, count, s, conditional_zeta_guess);
    Random random = Random(options.seed).split(item);
    for (int lane = 0; lane < count; ++lane) {
      double sum = 0;
      for (std::int64_t round = 0; round < rounds; ++round) {
        workers.poll();
        sum += std::exp(bound.refines() ? scorer.refine(batch, lane, s, scores, random)
                                        : scores.log_error[lane]);
      }
      errors[first + lane] = std::min(sum / static_cast<double>(rounds), 1.0);
      if (checks_isi) isi_errors_db[first + lane] = scorer.isi_error_db(batch, lane, scores);
    }
  };
  const ConditionalWorkspace prototype = {Scorer(bound, workers), Batch<double>(link.blocks)};
  const auto item_size = static_cast<std::int64_t>(packets_per_item);
  const bool kernel_alone = bound.on_kernel() && !bound.refines();
  for_each_item(workers, divide_up(static_cast<std::int64_t>(packets), item_size),
                link.blocks * (kernel_alone ? kernel_block_cost : refined_block_cost), prototype,
                evaluate_item, item_size);
  warn_of_isi(isi_errors_db, options);
  return errors;
}

}  // namespace detail

std::vector<double> conditional_error(const Link& link, double snr_db, View<const Complex> gain,
                                      View<const Complex> gain_estimate,
                                      View<const double> timing_error, double s,
                                      const ConditionalOptions& options) {
  return conditional_error(link, snr_db, gain, gain_estimate, timing_error, {}, s, options);
}

std::vector<double> conditional_error(const Link& link, double snr_db, View<const Complex> gain,
                                      View<const Complex> gain_estimate,
                                      View<const double> timing_error,
                                      View<const double> frequency_error, double s,
                                      const ConditionalOptions& options) {
  validate(link);
  detail::check_still(
      link, "for conditional_error, which is given one gain and one estimate for a block");
  return detail::conditional_error(link, {link, options.method, detail::Accuracy::precise}, snr_db,
                                   {gain, gain_estimate, timing_error, frequency_error}, s,
                                   options);
}

}  // namespace syncbound
