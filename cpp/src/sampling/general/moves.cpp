#include "sampling/general/moves.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"

namespace syncbound::detail {
namespace {

// The longest step of a gain, in standard deviations. The gain's own density would reject most
// longer steps.
constexpr double widest_gain_move = 1.2;

// A group takes this part of its step while another group leads. The causes of a failure trade off
// against each other, so moving one group at a time would only zigzag along the edge of the
// failures.
constexpr double following_part = 0.4;

// A group that may hold discrete symbols takes this share of its moves by redraw_some().
constexpr double redrawing_share = 0.5;

// Takes a random step in each gain's complex logarithm, which suits a fade of any depth. Each
// gain's step is first accepted or rejected by the gain's own density (Au and Beck, 2001). On
// entry, `to` holds independent normals.
void walk_gains(const float* from, const FadingShape& shape, double step, NormalSource& source,
                float* to) {
  const int modes = length(shape.modes);
  for (int index = 0, mode = 0; index < 2 * shape.blocks * shape.gains_per_block * modes;
       index += 2, mode = mode + 1 < modes ? mode + 1 : 0) {
    const double line_of_sight = shape.modes[mode].line_of_sight;
    const auto width =
        static_cast<float>(step * widest_gain_move / std::sqrt(1 + square(line_of_sight) / 2));
    const float log_growth = width * to[index];
    const Complex change(std::polar(std::exp(log_growth), width * to[index + 1]));
    const Complex before(from[index], from[index + 1]);
    const Complex after = times(before + line_of_sight, change) - line_of_sight;
    const double log_ratio = 2 * log_growth + (std::norm(before) - std::norm(after)) / 2;
    const Complex taken = log_ratio > 0 || source.uniform() < std::exp(log_ratio) ? after : before;
    to[index] = static_cast<float>(taken.real());
    to[index + 1] = static_cast<float>(taken.imag());
  }
}

// Replaces each normal with the given probability. This suits normals that select symbols, which a
// small step would seldom change. On entry, `to` holds independent normals.
void redraw_some(const float* from, int count, double probability, NormalSource& source,
                 float* to) {
  for (int index = 0; index < count; ++index)
    to[index] = source.uniform() < probability ? to[index] : from[index];
}

bool is_white_noise(int group) {
  return group == group_window_noise || group == group_noise || group == group_phase_noise;
}

}  // namespace

// Fading and noise cause most failures, so they lead twice as often as the other groups.
std::vector<NormalGroup> move_cycle(const PacketShape& shape) {
  std::vector<NormalGroup> cycle = {group_window_noise, group_fading, group_window_data,
                                    group_window_noise, group_fading, group_timing,
                                    group_oscillator,   group_noise,  group_phase_noise,
                                    group_drift,        group_data,   group_noise};
  const auto absent = [&](NormalGroup group) { return shape.normals[group] == 0; };
  cycle.erase(std::remove_if(cycle.begin(), cycle.end(), absent), cycle.end());
  return cycle;
}

void move_packet(const Packet& from, const FadingShape& fading, const ByGroup<double>& steps,
                 NormalGroup leader, NormalSource& source, Packet& to) {
  source.redraw(to);
  for (int group = 0; group < group_count; ++group) {
    if (from.size(group) == 0) continue;
    const double step = steps[group] * (group == leader ? 1 : following_part);
    if (group == group_fading) {
      walk_gains(from[group], fading, step, source, to[group]);
    } else if (!is_white_noise(group) && source.uniform() < redrawing_share) {
      redraw_some(from[group], from.size(group), step, source, to[group]);
    } else {
      // A preconditioned Crank-Nicolson step keeps the normals standard in any dimension.
      kernels<NoiseKernels>().blend(from[group], static_cast<float>(std::sqrt(1 - step * step)),
                                    static_cast<float>(step), from.size(group), to[group]);
    }
  }
}

}  // namespace syncbound::detail
