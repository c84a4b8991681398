// The proposals of the Markov chains. Each move leaves the link's own distribution invariant, so
// the Metropolis rule accepts it by the ratio of the two packets' scores alone.
#pragma once

#include "sampling/simulator/packet_shape.hpp"

namespace syncbound::detail {

// Returns the order, to be repeated, in which the groups of normals take turns to lead a move.
std::vector<NormalGroup> move_cycle(const PacketShape& shape);

// Overwrites `to` with a packet near `from`. The leading group takes its whole step, and the other
// groups take a part of theirs. A step of 1 is about the same as an independent draw.
void move_packet(const Packet& from, const FadingShape& fading, const ByGroup<double>& steps,
                 NormalGroup leader, NormalSource& source, Packet& to);

}  // namespace syncbound::detail
