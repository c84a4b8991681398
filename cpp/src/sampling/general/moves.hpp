// The Markov chains' moves. Each leaves the link's own distribution as it is, and so is accepted by
// the ratio of the two packets' scores alone.
#pragma once

#include "sampling/simulator/simulator.hpp"

namespace syncbound::detail {

// The groups in the order in which they lead a move, over and over.
std::vector<NormalGroup> move_cycle(const PacketShape& shape);

// Makes `to` a packet near `from`. The leader takes its whole step, and the others part of theirs.
// A step of 1 is about as good as a fresh draw.
void move_packet(const Packet& from, const FadingShape& fading, const ByGroup<double>& steps,
                 NormalGroup leader, NormalSource& source, Packet& to);

}  // namespace syncbound::detail
