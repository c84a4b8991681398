// From a cumulant generating function to the log of E[min(1, exp(X))].
#pragma once

#include "bound/packet_cgf.hpp"

namespace syncbound::detail {

// The root of the slope, cut at 1. The search stops early once the answer is 0 or 1 to rounding.
// The packet must not be hopeless.
CgfPoint find_saddle(PacketCgf& cgf, double start);

double log_saddlepoint_error(const CgfPoint& saddle);

// `origin` is the point at zeta = 0.
double log_normal_error(const CgfPoint& origin);

// By Laplace inversion, along a line through or near the saddle.
double log_exact_error(PacketCgf& cgf, const CgfPoint& saddle);

// The meta-converse for the stretches of `cgf`, which have known gains and carry BPSK, or any code
// of fixed energy. It changes the other fields of `cgf`.
double log_converse(PacketCgf& cgf, double threshold);

}  // namespace syncbound::detail
