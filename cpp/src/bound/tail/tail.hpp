// The ways to turn a packet's cumulant generating function (CGF) into a tail probability. The RCUs
// bound of one channel realization is E[min(1, exp(X))], where mgf/packet_cgf.hpp defines X.
#pragma once

#include "bound/mgf/packet_cgf.hpp"

namespace syncbound::detail {

// Returns the saddlepoint, which is the root of the CGF's slope, or 1 if the root lies beyond 1.
// The search stops early once the error probability is 0 or 1 to within rounding. The packet must
// not be hopeless.
CgfPoint find_saddle(PacketCgf& cgf, double start);

// Returns the log of the RCUs bound in the saddlepoint approximation.
double log_saddlepoint_error(const CgfPoint& saddle);

// Returns the log of the RCUs bound in the normal approximation. `origin` is the CGF at zeta = 0.
double log_normal_error(const CgfPoint& origin);

// Returns the log of the RCUs bound by Laplace inversion, along a line through or near the
// saddlepoint.
double log_exact_error(PacketCgf& cgf, const CgfPoint& saddle);

// Returns the log of the meta-converse for a payload of `threshold` nats. The segments of `cgf`
// must have perfect CSI, and carry BPSK or codewords of fixed energy. The function changes the s,
// the scale and the budget of `cgf`.
double log_converse(PacketCgf& cgf, double threshold);

}  // namespace syncbound::detail
