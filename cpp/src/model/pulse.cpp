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

double sinc(double x) { return x == 0 ? 1 : std::sin(pi * x) / (pi * x); }

// The function cos(rate * frequency + phase).
struct Cosine {
  double rate;
  double phase;
};

// Adds weight * the integral from `low` to `high` of cos(2 pi frequency lag + the cosine's
// argument), for consecutive whole lags from `first_lag` on.
void add_transform(Cosine cosine, double weight, double low, double high, double first_lag,
                   View<double> outputs) {
  constexpr double least_angle = 1e-5;  // Below this, sin(x) / x is 1.
  const double middle = (low + high) / 2;
  const double half = (high - low) / 2;
  double rate = 2 * pi * first_lag + cosine.rate;
  Complex at_middle = std::polar(2 * half * weight, rate * middle + cosine.phase);
  Complex at_edge = std::polar(1.0, rate * half);
  const Complex middle_step = std::polar(1.0, 2 * pi * middle);
  const Complex edge_step = std::polar(1.0, 2 * pi * half);
  for (double& output : outputs) {
    const double angle = rate * half;
    output += at_middle.real() * (std::abs(angle) > least_angle ? at_edge.imag() / angle : 1);
    at_middle = times(at_middle, middle_step);
    at_edge = times(at_edge, edge_step);
    rate += 2 * pi;
  }
}

}  // namespace

void PulseShape::check(int upsampling) const {
  check_enum("pulse", kind_, Pulse::rrc);
  check_range("roll_off", roll_off_, limit::least_roll_off, 1);
  if (band_limited() && upsampling == 1)
    refuse("upsampling", "1",
           "at least 2 with the pulse 'rrc', whose bandwidth exceeds the symbol rate");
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

// The outputs are the Fourier transform of the product of two spectra, which are shifted by half
// the mistuning in either direction. That product is even. Between the corners of the two spectra,
// each is 1 or a cosine.
void PulseShape::filter_outputs(double first_lag, double mistuning, View<double> outputs) const {
  for (int k = 0; k < length(outputs); ++k)
    outputs[k] = mistuning == 0 ? autocorrelation(first_lag + k) : 0;
  const double shift = std::abs(mistuning) / 2;
  const double end = bandwidth() - shift;
  if (mistuning == 0 || end <= 0) return;

  const double flat = (1 - roll_off_) / 2;
  const auto spectrum_near = [&](double frequency, double centre) {
    const double distance = frequency - centre;
    if (std::abs(distance) <= flat) return Cosine{0, 0};
    const double rate = pi / (2 * roll_off_);
    return Cosine{rate, -rate * (centre + std::copysign(flat, distance))};
  };
  double low = 0;
  for (const double corner : {std::abs(flat - shift), flat + shift, end}) {
    const double high = std::min(corner, end);
    if (high <= low) continue;
    const Cosine a = spectrum_near((low + high) / 2, -shift);
    const Cosine b = spectrum_near((low + high) / 2, shift);
    const auto add = [&](double sign_of_a, double sign_of_b, double weight) {
      add_transform(
          {sign_of_a * a.rate + sign_of_b * b.rate, sign_of_a * a.phase + sign_of_b * b.phase},
          weight, low, high, first_lag, outputs);
    };
    // The first spectrum is the farther from its centre, so it leaves its flat part first.
    if (a.rate == 0) {
      add(0, 0, 2);
    } else if (b.rate == 0) {
      for (const double sign : {-1, 1}) add(sign, 0, 1);
    } else {
      for (const double sign : {-1, 1}) {
        add(sign, sign, 0.5);
        add(sign, -sign, 0.5);
      }
    }
    low = high;
  }
}

double PulseShape::second_moment(int lag) const {
  return (lag % 2 == 0 ? 1 : -1) * sinc(roll_off_ * lag) / (16 * roll_off_);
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
