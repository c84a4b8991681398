// From a cumulant generating function to the log of E[min(1, exp(X))].
#pragma once

#include "tail/packet_cgf.hpp"

namespace syncbound::detail {

// The root of the slope, cut at 1. The search stops early once the answer is 0 or 1 to rounding.
// The budget must be positive.
CgfPoint find_saddle(PacketCgf& cgf, double start);

double log_saddlepoint_error(const CgfPoint& saddle);

// `origin` is the point at zeta = 0.
double log_normal_error(const CgfPoint& origin);

// By Laplace inversion, along a line through or near the saddle.
double log_exact_error(PacketCgf& cgf, const CgfPoint& saddle);

// The meta-converse for the blocks of `cgf`, which carry BPSK with known gains and can hold
// `capacity` nats in all. It sets the other fields of `cgf`.
double log_converse(PacketCgf& cgf, double capacity, double threshold);

}  // namespace syncbound::detail
