#include "sampling/simulator/packet.hpp"

#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"

namespace syncbound::detail {

Packet::Packet(const ByGroup<int>& sizes) {
  constexpr int multiple = 2 * batch_size;
  for (int group = 0; group < group_count; ++group)
    starts_[group + 1] = starts_[group] + sizes[group];
  // The spare entry gives an empty last group a valid address.
  normals_.resize(divide_up(starts_.back() + 1, multiple) * multiple);
}

void Packet::redraw(RandomLanes& generators) {
  kernels<NoiseKernels>().standard_normals(generators, length(normals_), normals_.data());
}

}  // namespace syncbound::detail
