// The second stage of a search of a recording: the exact score at one time and carrier frequency
// offset (CFO), and the top of its lobe.
#pragma once

#include "receiver/bursts/piece.hpp"
#include "receiver/bursts/polyphase_filter.hpp"

namespace syncbound::detail {

struct BurstFit : Burst {
  // Whether what the pilots leave unexplained lies along one line in the complex plane, more than
  // complex noise does by chance.
  bool has_real_residual = false;
};

// This class has working memory, so each thread needs its own object.
class BurstFitter {
 public:
  // Returns a piece in which a climb can start from any first pilot that is centred among its `own`
  // samples.
  static Piece::Shape piece_shape(const BurstFormat& format, const PolyphaseFilter& filter,
                                  int own);

  // The arguments must outlive the fitter. The filter has the pulse's whole margin.
  BurstFitter(const BurstFormat& format, const PolyphaseFilter& filter, const Piece& piece);

  // Returns the fit at a time in symbols, and a CFO.
  BurstFit at(double time, double frequency);

  // Returns the top of the lobe there, among the CFOs from `lowest` on. It returns nothing if the
  // lobe is plainly under `threshold`.
  std::optional<BurstFit> climb(double time, double frequency, double lowest, double threshold);

 private:
  struct Point {
    double time;
    double frequency;
    double score;
  };
  // The least-squares fit of the pilots, and of DC, to one antenna's samples.
  struct AntennaFit {
    Complex gain;
    Complex dc;
    double explained;  // These two energies leave out the DC.
    double total;
  };

  void tune(double time, double frequency);
  void sample(double time);
  void factor_overlaps(double time);
  void whiten(Complex* samples) const;
  double score(double frequency);
  Point best_at(Point point, double frequency_step, double lowest);
  Point step_uphill(Point point, double scale, double lowest);
  Point finish_climb(Point point, double lowest);
  std::vector<double> other_lobes(const Point& top, double lowest);

  const BurstFormat* format_;
  const PolyphaseFilter* filter_;
  const Piece* piece_;
  int antennas_;
  int pilots_;

  // The samples around one burst, shifted down by `tuning_`. They start at the piece's `first_`.
  int size_;
  ComplexRows tuned_;
  int first_ = 0;
  double tuning_ = 0;

  // The pilots' samples, which are taken at the two nearest of the filter's phases.
  std::vector<FilterOutput> wanted_;
  std::vector<double> fractions_;
  ComplexRows outputs_;
  std::vector<Complex> samples_;  // [antenna][pilot]
  std::vector<double> diagonal_;  // These two are the entries of L; see factor_overlaps().
  std::vector<double> below_;
  double first_centre_ = 0;  // of the pulses that gave them, in `tuned_`

  // The last call of score() left these.
  std::vector<Complex> template_;
  std::vector<Complex> dc_shape_;
  std::vector<AntennaFit> fits_;
};

}  // namespace syncbound::detail
