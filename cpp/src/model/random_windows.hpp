// Draws received pilot windows from a link's own distribution, with no importance sampling.
#pragma once

#include <optional>

#include "model/moving_channel.hpp"
#include "model/window.hpp"
#include "support/random.hpp"

namespace syncbound::detail {

// The order of the random draws fixes what `receive_pilots` returns for a seed, so it must not
// change. The class has working memory, so each thread needs its own copy.
class RandomWindows {
 public:
  // The link must outlive this object.
  RandomWindows(const Link& link, double snr_db);

  [[nodiscard]] int window() const { return source_.window(); }
  [[nodiscard]] const std::vector<Complex>& pilots() const { return source_.pilots(); }
  [[nodiscard]] std::int64_t samples_per_packet() const {
    return std::int64_t{link_->blocks} * link_->antennas * window();
  }

  // Draws one packet. It writes samples as [block][antenna][sample], the gains at symbol 0 as
  // [block][antenna], and a delay and a carrier frequency offset (CFO) for each block.
  void draw(Random random, Complex* samples, Complex* gain, double* delay, double* frequency);

 private:
  static double draw_within(double largest, Random& random);
  Complex draw_symbol(Random& random) const;
  Complex receive(const std::vector<Complex>& waveform, RandomLanes& lanes, Complex* samples);
  const float* draw_normals(Random& random, int count);
  Complex receive_moving(double delay, double frequency, Random& random, RandomLanes& lanes,
                         Complex* samples);

  const Link* link_;
  Fading fading_;
  WindowSource source_;
  std::vector<Complex> data_;
  std::vector<Complex> normals_;  // the noise of one window, followed by the draw for its gain

  // These serve a channel that moves.
  std::optional<MovingChannel> channel_;
  ComplexRows gains_;
  std::vector<float> channel_normals_;
};

}  // namespace syncbound::detail
