#include "bound/conditional_error.hpp"

#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace detail {
namespace {

// Beyond this amplitude, 200 dB, the noise is below the rounding of a block's metric.
constexpr double strongest = 1e10;

// A fifth of the 0.05 dB that is promised. One packet's error does not average out, and the
// saddlepoint approximation adds its own.
constexpr double most_packet_doubt_db = 0.01;

Block checked(const Block& block) {
  if (block.estimate > strongest || std::norm(block.gain) > square(strongest)) {
    refuse("snr_db plus the power of gain or gain_estimate",
           show(20 * std::log10(std::max(block.estimate, std::abs(block.gain))), 4) + " dB",
           "at most 200 dB");
  }
  return block;
}

bool any_error(View<const double> errors) {
  return std::any_of(errors.begin(), errors.end(), [](double error) { return error != 0; });
}

// For a simulation, the generating function is only a guide.
Evaluation guided(Evaluation bound) {
  if (bound.simulates()) bound.accuracy = Accuracy::average;
  return bound;
}

void warn_of_doubts(const std::vector<double>& doubts, const ConditionalOptions& options) {
  const auto count = std::count_if(doubts.begin(), doubts.end(),
                                   [](double db) { return db > most_packet_doubt_db; });
  if (count == 0) return;
  options.warn(
      "the method 'saddlepoint' takes intersymbol interference as Gaussian noise, which "
      "may move the bound by over 0.05 dB for " +
      std::to_string(count) + " of the " + std::to_string(doubts.size()) +
      " packets: use the method 'monte_carlo' for those");
}

struct Workspace {
  Scorer scorer;
  Batch<double> batch;
};

}  // namespace

std::vector<double> conditional_error(const Link& link, const Evaluation& bound, double snr_db,
                                      const Channels& channels, double s,
                                      const ConditionalOptions& options) {
  check_snr(snr_db);
  check_positive("s", s, limit::s);
  check_count("samples", options.samples, 1, limit::samples);
  const std::size_t blocks = link.blocks;
  const std::size_t packets = count_packets("gain", channels.gain.size(), blocks * link.antennas);
  check_size("gain_estimate", channels.gain_estimate.size(), channels.gain.size());
  check_size("timing_error", channels.timing_error.size(), packets * blocks);
  check_entries("gain", channels.gain);
  check_entries("gain_estimate", channels.gain_estimate);
  check_entries("timing_error", channels.timing_error);
  const bool turned = channels.frequency_error.size() > 0;
  if (turned) check_size("frequency_error", channels.frequency_error.size(), packets * blocks);
  check_entries("frequency_error", channels.frequency_error);
  if (bound.method == Method::exact)
    check_exact(link, any_error(channels.timing_error), any_error(channels.frequency_error));

  Workers workers(options);
  workers.expect(static_cast<std::int64_t>(packets));
  const double root_snr = std::sqrt(from_db(snr_db));
  const bool simulate = bound.simulates();
  const bool quick = bound.on_kernel() && !bound.refines();
  const std::size_t each = bound.on_kernel() && !simulate ? batch_size : 1;
  const bool blurred =
      takes_isi_as_noise(link) && bound.method == Method::saddlepoint && options.warn;
  std::vector<double> errors(packets);
  std::vector<double> doubts(blurred ? packets : 0);
  const auto work = [&](Workspace& own, std::size_t item) {
    const std::size_t first = item * each;
    const int count = static_cast<int>(std::min(each, packets - first));
    for (std::size_t lane = 0; lane < each; ++lane) {
      for (std::size_t block = 0; block < blocks; ++block) {
        const std::size_t at = std::min(first + lane, packets - 1) * blocks + block;
        Block own_block =
            combine_antennas(&channels.gain[at * link.antennas],
                             &channels.gain_estimate[at * link.antennas], link.antennas, root_snr,
                             std::clamp(channels.timing_error[at], -farthest_slip, farthest_slip));
        // Whole cycles a symbol turn nothing.
        if (turned) own_block.frequency_error = std::remainder(channels.frequency_error[at], 1.0);
        own.batch.set(block * batch_size + lane, checked(own_block));
      }
    }
    workers.poll();
    const Scores scores = own.scorer.quick_scores(own.batch, count, s, 1);
    Random random = Random(options.seed).split(item);
    const std::int64_t rounds = simulate ? divide_up(options.samples, batch_size) : 1;
    for (int lane = 0; lane < count; ++lane) {
      double sum = 0;
      for (std::int64_t round = 0; round < rounds; ++round) {
        workers.poll();
        sum += std::exp(bound.refines() ? own.scorer.refine(own.batch, lane, s, scores, random)
                                        : scores.log_error[lane]);
      }
      errors[first + lane] = std::min(sum / static_cast<double>(rounds), 1.0);
      if (blurred) doubts[first + lane] = own.scorer.doubt_db(own.batch, lane, scores);
    }
  };
  const Workspace workspace = {Scorer(guided(bound), workers), Batch<double>(link.blocks)};
  const auto size = static_cast<std::int64_t>(each);
  for_each_item(workers, divide_up(static_cast<std::int64_t>(packets), size),
                std::int64_t{link.blocks} * (quick ? 1 << 10 : 1 << 14), workspace, work, size);
  warn_of_doubts(doubts, options);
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
  return detail::conditional_error(link, {link, options.method, detail::Accuracy::precise}, snr_db,
                                   {gain, gain_estimate, timing_error, frequency_error}, s,
                                   options);
}

}  // namespace syncbound
