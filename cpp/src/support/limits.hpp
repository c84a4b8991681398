// The limits on the library's inputs. Each is a maximum unless its name says otherwise, and
// docs/limits.md gives the reasons.
#pragma once

#include <cstdint>

namespace syncbound::detail::limit {

// The fields of a link.
constexpr int blocklength = 1'000'000;
constexpr int blocks = 1024;
constexpr int blocks_with_known_delay = 16'384;
constexpr int bits = 10'000'000;
constexpr int antennas = 64;
constexpr int pilots = 4096;
constexpr int upsampling = 128;
constexpr int constellation = 64;       // points
constexpr double max_delay = 1000;      // symbols
constexpr double timing_std = 1000;     // symbols
constexpr double frequency_offset = 8;  // cycles per symbol
// Up to this CFO, the model rotates each symbol as a whole. A wider range needs the pulse "rrc".
constexpr double narrow_offset = 0.05;
constexpr double doppler = 0.05;     // cycles per symbol
constexpr double phase_noise = 0.3;  // radians
constexpr double least_roll_off = 0.1;
constexpr double pilot_boost_db = 30;
constexpr double least_false_alarm = 1e-12;
constexpr double false_alarm = 0.5;

// A moving channel or a tracker, where every symbol's gain is simulated.
constexpr int varying_block_length = 8192;
constexpr double doppler_cycles = 60;  // doppler x the block's length, about half the rank
constexpr std::int64_t varying_gains = 1 << 18;  // blocklength x antennas
constexpr std::int64_t varying_work = 1 << 22;   // the same, times the rank of the fading
constexpr int tracked_pilots = 1024;
constexpr double tracker_hypotheses = 1 << 16;  // of CFO and drift, at four to a cycle of phase

// OFDM. Times are in useful symbols, and frequencies in subcarrier spacings.
constexpr int subcarriers = 8192;
constexpr int ofdm_symbols = 512;       // in a block
constexpr int grid_elements = 1 << 16;  // in a block
constexpr double ofdm_frequency = 0.1;  // of the CFO and of the Doppler
constexpr double ofdm_delay = 0.5;      // of the timing offset and of the cyclic prefix
constexpr double delay_spread = 0.1;
constexpr int delay_taps = 1024;
constexpr double tap_power_db = 300;
constexpr std::int64_t grid_gains = 1 << 20;  // blocklength x antennas
constexpr int frequency_rank = 512;
constexpr std::int64_t fading_weights = 1 << 14;  // the rank of the fading x blocks x antennas
constexpr int pilot_tracker_rank = 1024;
constexpr int code_tracker_rank = 256;
// The multiply-adds of a tracker in one packet, which take about a second.
constexpr double grid_tracker_work = 1LL << 31;

// The arguments and options of a call.
constexpr double snr_db = 150;
constexpr double s = 1e6;
constexpr double seconds = 1e9;
constexpr int threads = 1024;
constexpr std::int64_t samples = 1'000'000'000'000;  // packets to simulate
constexpr double magnitude = 1e30;                   // of a gain, a sample or a pilot
constexpr double recording = 1e9;  // the delay range that `synchronize` searches, in samples

// A search of a recording for bursts.
constexpr double recorded_upsampling = 1e5;
constexpr int recorded_span = 1 << 15;    // symbols from the first pilot to the last
constexpr int recorded_window = 1 << 21;  // samples under the pilots, on all antennas

// The memory and the time of one synchronization, which cannot be cancelled halfway.
constexpr std::int64_t window = 1 << 22;         // samples in a pilot window
constexpr std::int64_t wide_window = 1 << 19;    // the same, for a wide range of CFOs
constexpr std::int64_t correlations = 1 << 19;   // blocks x antennas x delay hypotheses
constexpr std::int64_t search_grid = 1 << 23;    // CFO hypotheses x delay hypotheses
constexpr std::int64_t search_work = 1LL << 32;  // multiply-adds, which take about a second

// The samples in all pilot windows of a synchronization group, where a sampler draws them.
constexpr std::int64_t group_samples = 1 << 19;
// The samples of one packet that is passed to a user's synchronizer.
constexpr std::int64_t synchronizer_samples = 1 << 17;
// The window samples of one packet in `estimation_error`, and the multiply-adds of its
// correlations.
constexpr std::int64_t estimation_samples = 1 << 24;
constexpr std::int64_t estimation_work = 1 << 28;
// The total size of the arrays that one call returns.
constexpr std::int64_t result_bytes = 1LL << 32;

}  // namespace syncbound::detail::limit
