// A coded BPSK link over Rayleigh fading that changes within each block. The receiver has one
// antenna, knows the delay, and tracks the channel as `link.tracking` says.
#pragma once

#include <syncbound/syncbound.hpp>

#include "simulation.hpp"

syncbound::Link moving_link(syncbound::Tracking tracking);

// The code fixes the link's sizes, so `link` must come from `moving_link`.
Transceiver moving_transceiver(const syncbound::Link& link, double snr_db);
