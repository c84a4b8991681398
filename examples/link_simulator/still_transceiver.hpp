// A coded BPSK link over Rayleigh block fading. The receiver has one antenna, and all the blocks of
// a packet have the same delay.
#pragma once

#include <syncbound/syncbound.hpp>

#include "simulation.hpp"

syncbound::Link still_link();

// If `synchronizer` is empty, the receiver uses syncbound's own.
Transceiver still_transceiver(const syncbound::Link& link, double snr_db,
                              syncbound::SynchronizerFunction synchronizer);
