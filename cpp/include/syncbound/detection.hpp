/// @file
/// Packet detection: the threshold that separates a packet from noise.
#pragma once

#include <syncbound/link.hpp>
#include <syncbound/run.hpp>

namespace syncbound {

/// Returns the detection threshold on `Synchronization::metric`. Noise alone, of unit variance per
/// sample, exceeds this threshold in one packet's pilot windows with the probability
/// `link.false_alarm`, which must be set. The result depends on no seed. It is 0 for
/// `Sync::perfect`, which detects every packet.
SYNCBOUND_API double detection_threshold(const Link& link);

/// Returns the same threshold, and takes a `progress` callback that can cancel the computation. The
/// computation uses only the calling thread.
SYNCBOUND_API double detection_threshold(const Link& link, const RunOptions& options);

}  // namespace syncbound
