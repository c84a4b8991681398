// The public function find_bursts(). Each piece of the recording is an independent task, which
// reads its samples, scans a ScoreGrid, and climbs the peaks that could pass the threshold.
#include <algorithm>
#include <syncbound/bursts.hpp>

#include "model/symbols.hpp"
#include "receiver/bursts/score_grid.hpp"
#include "receiver/bursts/score_threshold.hpp"
#include "receiver/bursts/suppression.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

// A piece owns this many times the samples that it shares with its neighbours, within these limits
// on all its antennas together.
constexpr int own_per_shared = 8;
constexpr int fewest_own_samples = 1 << 17;
constexpr int most_own_samples = 1 << 20;
// The threads' pieces take about this much memory for each sample, and at most this much together.
constexpr double bytes_per_piece_sample = 56;
constexpr double most_piece_bytes = 160e6;

// The grid point nearest to a peak has at least this share of its score, in all but the corners of
// a cell.
constexpr double least_score_share = 0.6;

constexpr double most_plotted_stretches = 2000;
constexpr double least_plotted_stretch = 1;  // symbols

// Few bursts on the air reach a higher score, which is an SNR of 13 dB.
constexpr double demanding_threshold = 0.95;

// What the tasks share.
struct RecordingSearch {
  RecordingSearch(View<const Complex> pilots, const BurstOptions& options, std::int64_t samples)
      : format(pilots, options),
        filter(format, format.pulse.margin()),
        size(samples),
        last_time(last_searched_time(options)),
        // A search's own samples start with the centre of a first pilot.
        searched(std::min(static_cast<std::int64_t>(std::max(format.centre_of(last_time), 0.0)) + 1,
                          size)),
        shape(piece_shape()),
        plan(format, shape),
        threshold(format, last_time, options.false_alarm),
        stretch(std::max(last_time / most_plotted_stretches, least_plotted_stretch)) {}

  [[nodiscard]] double last_searched_time(const BurstOptions& options) const {
    const double needed = std::ceil((format.span() + 1) * format.upsampling);
    if (static_cast<double>(size) < needed || size > limit::samples) {
      refuse("the number of samples", std::to_string(size),
             "from " + show(needed) + ", which the pilots take, to " + show(limit::samples));
    }
    const double last = static_cast<double>(size) / format.upsampling - format.span() -
                        (format.pulse.band_limited() ? 0 : 1);
    return std::clamp(options.max_delay.value_or(infinity) + format.pulse.margin(), 0.0,
                      std::max(last, 0.0));
  }

  [[nodiscard]] Piece::Shape piece_shape() const {
    const int antennas = format.receiver.antennas;
    const int shared = BurstFitter::piece_shape(format, filter, 0).size();
    const int own = std::clamp(own_per_shared * shared, fewest_own_samples / antennas,
                               most_own_samples / antennas);
    return BurstFitter::piece_shape(format, filter,
                                    static_cast<int>(std::min<std::int64_t>(own, searched)));
  }

  BurstFormat format;
  PolyphaseFilter filter;
  std::int64_t size;
  double last_time;
  std::int64_t searched;
  Piece::Shape shape;
  ScorePlan plan;
  ScoreThreshold threshold;
  double stretch;
};

// One thread's working memory, and what it has found.
class PieceSearch {
 public:
  explicit PieceSearch(const RecordingSearch& search)
      : scores(std::max(std::lround(search.last_time / search.stretch), 1L)),
        search_(search),
        piece_(search.shape, search.format.removes_dc),
        grid_(search.format, search.plan, search.shape),
        fitter_(search.format, search.filter, piece_) {}

  void run(const SampleReader& read, std::int64_t first, Workers& workers) {
    const BurstFormat& format = search_.format;
    const ScoreThreshold& threshold = search_.threshold;
    piece_.load(read, search_.size, first, first + search_.shape.own >= search_.searched);
    const double step = 1.0 / search_.plan.times_per_symbol;
    const double start = (static_cast<double>(first) - format.centre_of(0)) / format.upsampling;
    const auto columns = static_cast<int>(std::clamp<double>(
        std::ceil((search_.last_time - start) / step) + 1, 1, search_.plan.columns));
    // A real signal has a mirror image, which real pilots would find again.
    const double lowest = piece_.is_real() && is_real(format.pilots) ? 0 : -format.max_frequency;
    const bool all_real = piece_.is_real() && format.max_frequency == 0;
    const double least = all_real ? threshold.real : threshold.complex;
    all_real_ = all_real_ && all_real;

    std::vector<Burst> found;
    const auto climb = [&](int column, double frequency) {
      workers.poll();
      const std::optional<BurstFit> fit =
          fitter_.climb(start + column * step, frequency, lowest, least);
      if (fit && threshold.passes(*fit) && fit->time < search_.last_time + step)
        found.push_back(static_cast<const Burst&>(*fit));
    };
    grid_.scan(piece_, columns, lowest, least_score_share * least, climb, workers);
    drop_overlapping(found, format);
    bursts.insert(bursts.end(), found.begin(), found.end());
    keep_scores(start, step);
  }

  [[nodiscard]] const SampleFaults& faults() const { return piece_.faults(); }
  // Whether every piece had real samples, and was searched without a CFO.
  [[nodiscard]] bool all_real() const { return all_real_; }

  std::vector<Burst> bursts;
  std::vector<double> scores;  // [stretch]

 private:
  void keep_scores(double start, double step) {
    const std::vector<float>& highest = grid_.highest();
    for (int column = 0, end = 0; column < length(highest); column = end) {
      const int stretch = std::clamp(static_cast<int>((start + column * step) / search_.stretch), 0,
                                     length(scores) - 1);
      end = static_cast<int>(
          std::clamp<double>(std::ceil(((stretch + 1) * search_.stretch - start) / step),
                             column + 1, length(highest)));
      scores[stretch] = std::max<double>(scores[stretch],
                                         *std::max_element(&highest[column], highest.data() + end));
    }
  }

  const RecordingSearch& search_;
  Piece piece_;
  ScoreGrid grid_;
  BurstFitter fitter_;
  bool all_real_ = true;
};

std::vector<std::string> warnings_about(const FoundBursts& found, const SampleFaults& faults) {
  std::vector<std::string> warnings;
  if (faults.not_finite > 0) {
    warnings.push_back("the recording has NaN or infinity in " + std::to_string(faults.not_finite) +
                       " of its samples, first in sample " +
                       std::to_string(faults.first_not_finite) +
                       ": they were taken as silence; if there are many, check the file's format");
  } else if (faults.all_zero) {
    warnings.emplace_back("every sample is 0, or too small for single precision");
  }
  if (found.threshold > demanding_threshold) {
    warnings.push_back("a burst needs a score of " + show(found.threshold, 4) +
                       " to stand out from the noise, which only a very clean one has: use more "
                       "pilots, a higher false_alarm, or a narrower search");
  }
  const auto at_edge = std::count_if(found.bursts.begin(), found.bursts.end(),
                                     [](const Burst& burst) { return burst.at_edge; });
  if (at_edge > 0) {
    warnings.push_back(
        (at_edge == 1 ? "a burst has" : std::to_string(at_edge) + " bursts have") +
        " a frequency offset at the edge of the range, so the true one may lie beyond: "
        "raise max_frequency_offset");
  }
  return warnings;
}

}  // namespace

FoundBursts find_bursts(const SampleReader& read, std::int64_t size, View<const Complex> pilots,
                        const BurstOptions& options) {
  Workers workers(options);
  if (!read) refuse("read", "empty", "a function");
  const RecordingSearch search(pilots, options, size);
  const Piece::Shape shape = search.shape;
  const double piece_bytes = bytes_per_piece_sample * shape.antennas * shape.size();
  std::vector<std::optional<PieceSearch>> searches(workers.count());
  workers.limit_threads(static_cast<int>(most_piece_bytes / piece_bytes));
  workers.expect(search.searched);
  workers.run(divide_up(search.searched, shape.own), [&](std::int64_t index, int worker) {
    std::optional<PieceSearch>& own = searches[worker];
    const std::int64_t first = index * shape.own;
    (own ? *own : own.emplace(search)).run(read, first, workers);
    workers.advance(std::min<std::int64_t>(shape.own, search.searched - first));
  });

  FoundBursts found;
  SampleFaults faults;
  bool all_real = true;
  for (const std::optional<PieceSearch>& one : searches) {
    if (!one) continue;
    found.bursts.insert(found.bursts.end(), one->bursts.begin(), one->bursts.end());
    found.scores.resize(one->scores.size());
    for (int k = 0; k < length(found.scores); ++k)
      found.scores[k] = std::max(found.scores[k], one->scores[k]);
    faults.add(one->faults());
    all_real = all_real && one->all_real();
  }
  drop_overlapping(found.bursts, search.format);
  if (options.length) drop_within_data(found.bursts, search.format, *options.length);
  found.real_threshold = search.threshold.real;
  found.threshold = all_real ? search.threshold.real : search.threshold.complex;
  found.stretch = search.stretch;
  found.warnings = warnings_about(found, faults);
  return found;
}

FoundBursts find_bursts(View<const Complex> samples, View<const Complex> pilots,
                        const BurstOptions& options) {
  check_count("antennas", options.antennas, 1, limit::antennas);
  const std::size_t antennas = options.antennas;
  const std::size_t size = count_packets("samples", samples.size(), antennas);
  const auto read = [&](std::int64_t first, View<std::complex<float>> piece) {
    const std::size_t count = piece.size() / antennas;
    for (std::size_t antenna = 0; antenna < antennas; ++antenna) {
      for (std::size_t k = 0; k < count; ++k)
        piece[antenna * count + k] = std::complex<float>(samples[antenna * size + first + k]);
    }
  };
  return find_bursts(read, static_cast<std::int64_t>(size), pilots, options);
}

}  // namespace syncbound
