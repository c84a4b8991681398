#include "receiver/bursts/score_grid.hpp"

#include <algorithm>

#include "receiver/synchronizer/matched_filter.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// The grid's times per symbol. The rectangle and a large roll-off have sharp peaks, and need more.
constexpr int smooth_times_per_symbol = 2;
constexpr int sharp_times_per_symbol = 3;
constexpr double largest_smooth_roll_off = 0.5;
constexpr int frequencies_per_lobe = 2;

// Pilots whose DC holds nearly all their energy at some CFO cannot be found at that CFO.
constexpr double least_energy_without_dc = 0.1;

int times_per_symbol_of(PulseShape pulse) {
  const bool smooth = pulse.band_limited() && pulse.roll_off() <= largest_smooth_roll_off;
  return smooth ? smooth_times_per_symbol : sharp_times_per_symbol;
}

// Over a group, the largest CFO rotates the phase as far as a band's edge does over one symbol.
int group_of(const BurstFormat& format) {
  const double most = format.span() + 1;
  if (format.max_frequency * most <= band_width / 2) return static_cast<int>(most);
  return std::max(static_cast<int>(band_width / 2 / format.max_frequency), 1);
}

std::vector<FftPlan::Tap> pilot_taps(const BurstFormat& format, int group, int times_per_symbol) {
  std::vector<FftPlan::Tap> taps;
  taps.reserve(format.offsets.size());
  for (const int offset : format.offsets)
    taps.push_back({offset / group, offset * times_per_symbol});
  return taps;
}

}  // namespace

ScorePlan::ScorePlan(const BurstFormat& format, Piece::Shape shape)
    : times_per_symbol(times_per_symbol_of(format.pulse)),
      group(group_of(format)),
      fft_length(group > format.span()
                     ? 1
                     : fast_fft_length(frequencies_per_lobe * format.resolution / group)),
      columns(static_cast<int>(std::ceil(shape.own * times_per_symbol / format.upsampling))),
      filter(format, search_filter_reach(format.pulse)),
      fft(fft_length, 0, 2 * fft_length, pilot_taps(format, group, times_per_symbol)),
      dc_responses(std::size_t{2} * fft_length) {
  const int last_pilot = format.span() * times_per_symbol;
  for (int time = 0; time < columns + last_pilot; ++time) {
    const double centre = shape.before + time * format.upsampling / times_per_symbol;
    outputs.push_back(filter.output(std::llround(centre * filter.phases())));
  }
  std::vector<Complex> conjugates = format.pilots;
  for (Complex& pilot : conjugates) pilot = std::conj(pilot);
  taps = fft.arrange(conjugates);

  ComplexRows constant(1, last_pilot + batch_size);
  std::fill_n(constant.from(0).values, last_pilot + 1, format.removes_dc ? 1.0F : 0.0F);
  Scratch scratch;
  kernels<RecordingKernels>().correlate(fft.view(taps), constant.view(0),
                                        scratch.reserve(fft.scratch_bytes()), dc_responses.data());
  for (const Pair<float> response : dc_responses) {
    const double energy = 1 - std::norm(widen(response)) / length(taps);
    inverse_energies.push_back(static_cast<float>(1 / std::max(energy, least_energy_without_dc)));
  }
}

ScoreGrid::ScoreGrid(const BurstFormat& format, const ScorePlan& plan, Piece::Shape shape)
    : format_(&format),
      plan_(&plan),
      shape_(shape),
      shifted_(1, format.max_frequency > band_width / 2 ? shape.size() : 0),
      outputs_(shape.antennas, length(plan.outputs) + batch_size),
      scores_(padded(plan.columns)),
      frequencies_(scores_.size()) {
  scratch_.reserve(plan.fft.scratch_bytes() + plan.dc_responses.size() * widest_vector);
}

// The outputs are shifted back up, so that DC is constant in them, and a CFO is the same in all
// bands.
void ScoreGrid::filter_band(const Piece& piece, double tuning, int outputs) {
  for (int antenna = 0; antenna < shape_.antennas; ++antenna) {
    SplitRows<const float> samples = piece.samples().view(antenna);
    if (tuning != 0) {
      shift_samples(samples, shape_.size(), -tuning / format_->upsampling, 0, shifted_.from(0));
      samples = shifted_.view(0);
    }
    kernels<RecordingKernels>().filter(plan_->filter.taps(), samples, plan_->outputs.data(),
                                       outputs, outputs_.from(antenna));
    if (tuning != 0) {
      shift_samples(outputs_.view(antenna), outputs, tuning / plan_->times_per_symbol, 0,
                    outputs_.from(antenna));
    }
  }
}

// A neighbour at another CFO is on another lobe, or further along a chirp's ridge.
void ScoreGrid::for_each_peak(int columns, float least, const std::function<void(int)>& use) const {
  const auto is_high = [least](float score) { return score > least; };
  const auto end = scores_.begin() + columns;
  for (auto at = scores_.begin(); (at = std::find_if(at, end, is_high)) != end; ++at) {
    const auto column = static_cast<int>(at - scores_.begin());
    const auto is_beaten_by = [&](int other) {
      return other >= 0 && other < columns && frequencies_[other] == frequencies_[column] &&
             std::pair(scores_[other], column) > std::pair(scores_[column], other);
    };
    if (!is_beaten_by(column - 1) && !is_beaten_by(column + 1)) use(column);
  }
}

void ScoreGrid::scan(const Piece& piece, int columns, double lowest, double least,
                     const Candidate& use, Workers& workers) {
  const ScorePlan& plan = *plan_;
  const double highest = format_->max_frequency;
  const double step = plan.frequency_step();
  const auto nearest_bin = [step](double frequency) { return std::llround(frequency / step); };
  highest_.assign(columns, 0);
  const auto last_band = static_cast<int>(std::ceil(highest / band_width - 0.5));
  for (int band = lowest < 0 ? -last_band : 0; band <= last_band; ++band) {
    workers.poll();
    const double tuning = band * band_width;
    const std::int64_t first_bin = nearest_bin(std::max(tuning - band_width / 2, lowest));
    const auto first =
        static_cast<int>((first_bin % plan.fft_length + plan.fft_length) % plan.fft_length);
    FftCorrelator correlator = plan.fft.view(plan.taps);
    correlator.outputs += first;
    correlator.frequencies =
        static_cast<int>(nearest_bin(std::min(tuning + band_width / 2, highest)) - first_bin) + 1;
    filter_band(piece, tuning, columns + length(plan.outputs) - plan.columns);
    // A long FFT is polled more often than once for each band.
    constexpr int points_per_poll = 1 << 24;
    const int per_poll =
        padded(points_per_poll / (plan.fft_length + length(plan.taps)) / shape_.antennas + 1);
    for (int column = 0; column < columns; column += per_poll) {
      if (column > 0) workers.poll();
      const SplitRows<const float> outputs = outputs_.view(0);
      kernels<RecordingKernels>().scan({correlator,
                                        {outputs.values + column, outputs.stride},
                                        shape_.antennas,
                                        std::min(per_poll, columns - column),
                                        length(plan.taps),
                                        format_->removes_dc,
                                        &plan.dc_responses[first],
                                        &plan.inverse_energies[first]},
                                       scratch_.reserve(0), &scores_[column],
                                       &frequencies_[column]);
    }

    std::transform(highest_.begin(), highest_.end(), scores_.begin(), highest_.begin(),
                   [](float a, float b) { return std::max(a, b); });
    for_each_peak(columns, static_cast<float>(least), [&](int column) {
      use(column, (static_cast<double>(first_bin) + frequencies_[column]) * step);
    });
  }
}

}  // namespace syncbound::detail
