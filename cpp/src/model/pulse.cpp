#include "model/pulse.hpp"

#include <algorithm>
#include <cmath>

#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// Beyond this many symbols from its centre, the pulse has 2e-4 of its energy at the smallest
// roll-off, and 3e-6 at a roll-off of 0.35.
constexpr int root_raised_cosine_margin = 12;

// The band is at most twice the Nyquist band, so this many samples per symbol lose nothing.
constexpr int band_limited_upsampling = 2;

double sinc(double x) { return x == 0 ? 1 : std::sin(pi * x) / (pi * x); }

}  // namespace

void PulseShape::check(int upsampling) const {
  check_enum("pulse", kind_, Pulse::rrc);
  check_range("roll_off", roll_off_, limit::least_roll_off, 1);
  if (upsampling < sufficient_upsampling(upsampling))
    refuse("upsampling", "1",
           "at least 2 with the pulse 'rrc', whose bandwidth exceeds the symbol rate");
}

int PulseShape::sufficient_upsampling(int upsampling) const {
  return band_limited() ? band_limited_upsampling : upsampling;
}

// The pulse and its autocorrelation are the Fourier transforms of the spectrum's flat and sloping
// parts, written with sinc alone. The usual quotients are 0/0 at three points, and lose digits near
// those points.
double PulseShape::at(double time) const {
  if (kind_ == Pulse::rect) return time >= 0 && time < 1 ? 1 : 0;
  const double slope = roll_off_ * time;
  return (1 - roll_off_) * sinc(time - slope) +
         roll_off_ * (sinc(slope + 0.25) * std::cos(pi * (time + 0.25)) +
                      sinc(slope - 0.25) * std::cos(pi * (time - 0.25)));
}

double PulseShape::sample(int index, double fraction, int upsampling) const {
  if (band_limited()) return at((index - fraction) / upsampling);
  if (index == 0) return 1 - fraction;
  if (index == upsampling) return fraction;
  return index > 0 && index < upsampling ? 1 : 0;
}

std::pair<int, int> PulseShape::sample_range(int reach, int upsampling) const {
  if (band_limited()) return {-reach * upsampling, reach * upsampling};
  return {0, upsampling};
}

double PulseShape::autocorrelation(double lag) const {
  if (kind_ == Pulse::rect) return std::max(1 - std::abs(lag), 0.0);
  return sinc(lag) * pi / 4 * (sinc(roll_off_ * lag + 0.5) + sinc(roll_off_ * lag - 0.5));
}

double PulseShape::sampled_power(double lag) const {
  const double fraction = lag - std::floor(lag);
  if (kind_ == Pulse::rect) return square(fraction) + square(1 - fraction);
  return 1 - roll_off_ / 2 * square(std::sin(pi * fraction));
}

// The raised cosine's tails fall as 1 / (4 pi roll_off^2 t^3), so the taps further out have under
// 1e-5 of the power.
int PulseShape::isi_tail() const {
  return kind_ == Pulse::rect ? 0 : static_cast<int>(std::ceil(2 / roll_off_)) + 3;
}

int PulseShape::margin() const { return kind_ == Pulse::rect ? 0 : root_raised_cosine_margin; }

}  // namespace syncbound::detail
