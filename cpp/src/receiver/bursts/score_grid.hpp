// The first stage of a search of a recording: the scores on a coarse grid of times and carrier
// frequency offsets (CFOs).
//
// The range of CFOs is divided into bands, each with a matched filter that is tuned to its middle.
// A fast Fourier transform (FFT) across the pilots' samples then gives all the CFOs of the band.
#pragma once

#include <functional>

#include "receiver/bursts/piece.hpp"
#include "receiver/bursts/polyphase_filter.hpp"
#include "simd/fft_plan.hpp"
#include "support/aligned.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// At the edges of a band this wide, in cycles per symbol, the filter loses about a tenth.
constexpr double band_width = 0.25;

// The tables, which the threads share.
struct ScorePlan {
  ScorePlan(const BurstFormat& format, Piece::Shape shape);

  // The bins of the FFT are this many cycles per symbol apart.
  [[nodiscard]] double frequency_step() const { return 1.0 / (fft_length * group); }

  int times_per_symbol;
  // A narrow range has time to add this many consecutive symbols ahead of the FFT.
  int group;
  int fft_length;
  int columns;  // the times that a piece owns
  PolyphaseFilter filter;
  std::vector<FilterOutput> outputs;  // [time], on to the last column's last pilot
  FftPlan fft;                        // It has the bins twice, so that a band can wrap around.
  std::vector<Pair<float>> taps;
  std::vector<Pair<float>> dc_responses;
  std::vector<float> inverse_energies;
};

// This class has working memory, so each thread needs its own object.
class ScoreGrid {
 public:
  // A column is a time, and column 0 centres the first pilot on the piece's first own sample.
  using Candidate = std::function<void(int column, double frequency)>;

  // The format and the plan must outlive the grid.
  ScoreGrid(const BurstFormat& format, const ScorePlan& plan, Piece::Shape shape);

  // Scans the first `columns`, at the CFOs from `lowest` on. Calls `use` for each peak in time of a
  // band's score that is above `least`.
  void scan(const Piece& piece, int columns, double lowest, double least, const Candidate& use,
            Workers& workers);

  // Returns the last scan's highest score in each column.
  [[nodiscard]] const std::vector<float>& highest() const { return highest_; }

 private:
  void filter_band(const Piece& piece, double tuning, int outputs);
  void for_each_peak(int columns, float least, const std::function<void(int)>& use) const;

  const BurstFormat* format_;
  const ScorePlan* plan_;
  Piece::Shape shape_;
  ComplexRows shifted_;
  ComplexRows outputs_;  // [antenna]
  Scratch scratch_;
  std::vector<float> scores_;
  std::vector<float> frequencies_;
  std::vector<float> highest_;
};

}  // namespace syncbound::detail
