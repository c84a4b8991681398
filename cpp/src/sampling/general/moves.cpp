#include "sampling/general/moves.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"

namespace syncbound::detail {
namespace {

constexpr double widest_gain_move = 1.2;  // deviations; the gain's own density would refuse more

// The part of its own step that a group takes while another leads. A failure's causes trade off
// against each other, and moves of one group at a time would only zigzag along that edge.
constexpr double following_part = 0.4;

// In these two, `to` comes with fresh normals.

// A walk in each gain's logarithm, which suits a fade of any depth. Each gain is first accepted by
// its own density (Au and Beck, 2001).
void walk_gains(const float* from, const FadingShape& shape, double step, NormalSource& source,
                float* to) {
  const auto width =
      static_cast<float>(step * widest_gain_move / std::sqrt(1 + square(shape.centre) / 2));
  for (int at = 0; at < 2 * shape.blocks * shape.gains; at += 2) {
    const float log_growth = width * to[at];
    const Complex change(std::polar(std::exp(log_growth), width * to[at + 1]));
    const Complex before(from[at], from[at + 1]);
    const Complex after = times(before + shape.centre, change) - shape.centre;
    const double log_ratio = 2 * log_growth + (std::norm(before) - std::norm(after)) / 2;
    const Complex taken = log_ratio > 0 || source.uniform() < std::exp(log_ratio) ? after : before;
    to[at] = static_cast<float>(taken.real());
    to[at + 1] = static_cast<float>(taken.imag());
  }
}

// For normals that stand for symbols, which a small step would seldom change.
void redraw_some(const float* from, int count, double chance, NormalSource& source, float* to) {
  for (int at = 0; at < count; ++at) to[at] = source.uniform() < chance ? to[at] : from[at];
}

}  // namespace

// The fades and the noise are what most failures are made of, and lead twice as often.
std::vector<NormalGroup> move_cycle(const PacketShape& shape) {
  std::vector<NormalGroup> cycle = {group_window_noise, group_fading, group_window_data,
                                    group_window_noise, group_fading, group_timing,
                                    group_oscillator};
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
    } else if (group != group_window_noise && source.uniform() < 0.5) {
      redraw_some(from[group], from.size(group), step, source, to[group]);
    } else {
      // The step of Crank and Nicolson, which leaves standard normals standard in any dimension.
      kernels<NoiseKernels>().blend(from[group], static_cast<float>(std::sqrt(1 - step * step)),
                                    static_cast<float>(step), from.size(group), to[group]);
    }
  }
}

}  // namespace syncbound::detail
