// All that the general sampler knows about a link: how many normals the simulator needs for a
// packet, which kinds of tempering have an effect, and what a packet costs.
#pragma once

#include <vector>

#include "sampling/measurement/operating_point.hpp"
#include "sampling/simulator/packet.hpp"
#include "sampling/simulator/tempering.hpp"

namespace syncbound::detail {

// In units of the standard deviation of its scattered part, a mode's weight is a pair of normals
// plus `line_of_sight` on the real axis. The modes' powers add up to 1.
struct FadingMode {
  double power;
  double line_of_sight;
};

// The structure of the fading group. A channel gain is a weighted sum of orthogonal modes, of which
// there is only one without Doppler or delay spread. In a fade, the weights of the strong modes are
// near 0.
struct FadingShape {
  int blocks;  // the blocks that fade independently, or 0 if the channel does not fade
  int gains_per_block;
  std::vector<FadingMode> modes;
};

struct PacketShape {
  explicit PacketShape(const OperatingPoint& point);

  ByGroup<int> normals{};  // the size of each group
  FadingShape fading{};
  std::shared_ptr<const FadingModes> fading_modes;  // of a time-varying link
  std::vector<Tempering> temperings;  // the kinds that affect this link, with the decoder's last
  int packets_per_call =
      batch_size;                 // A simulator call with this many packets has little overhead.
  std::size_t bytes = 0;          // the memory of one packet
  std::size_t decoded_bytes = 0;  // the same, in the form in which the decoder gets it

  // The approximate nanoseconds per packet on a laptop. The cost is modelled and never timed, so
  // that the seed alone determines a result.
  double cost;
};

// The link that is simulated. It has a lower upsampling factor if that loses no information.
inline Link simulated_link(const OperatingPoint& point) {
  return with_sufficient_upsampling(point.link, static_cast<bool>(point.synchronizer));
}

// The number of independent delays and CFOs in a packet.
inline int synchronization_group_count(const Link& link) {
  return link.sync == Sync::joint ? 1 : link.blocks;
}

}  // namespace syncbound::detail
