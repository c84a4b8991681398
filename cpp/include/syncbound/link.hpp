/// @file
/// The description of a link: its packet, its channel and its receiver.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <syncbound/export.hpp>
#include <syncbound/view.hpp>
#include <vector>

namespace syncbound {

/// What the receiver has to estimate. Blocks that share a delay also share their carrier frequency
/// offset (CFO), and a receiver that knows the delay also knows the CFO.
enum class Sync {
  /// The packet has one delay, which is estimated from all blocks. The gains are estimated too.
  joint,
  /// Each block has its own delay, and its delay and gains are estimated from that block alone.
  per_block,
  /// The delay is known, so the receiver does only channel estimation.
  known_delay,
  /// The receiver has perfect CSI and synchronization. The pilot overhead remains.
  perfect,
};

/// What happens to a block after a timing slip, which is a timing error of more than one symbol.
enum class Slip {
  /// The block is decoded like the others, as in a real receiver.
  decode,
  /// A genie removes the block from the decoder's metric. This gives no bound for a real receiver.
  erase,
  /// The packet is lost. This gives a bound, but a very loose one for `Sync::per_block`.
  packet,
};

/// The pulse shape.
enum class Pulse {
  rect,  ///< A rectangle that is one symbol long.
  rrc,   ///< A root-raised cosine with the roll-off `Link::roll_off`.
};

/// Where the pilots are in each block.
enum class PilotPositions {
  preamble,  ///< All pilots are at the start of the block.
  midamble,  ///< All pilots are in the middle of the block.
  ends,      ///< Half are at each end. With an odd count, the start has one more.
  spread,    ///< The pilots are spread evenly over the block.
};

/// The distribution from which the symbols of the random code are drawn.
enum class Codebook {
  constellation,  ///< The points of `Link::constellation` are all equally likely.
  gaussian,       ///< The symbols are CN(0, 1), and `Link::constellation` is not used.
};

/// How the receiver follows the channel over a block. Both trackers know the SNR and the channel's
/// statistics, and take the conditional mean of each symbol's gain.
enum class Tracking {
  /// The receiver estimates one gain and one CFO from the pilots, and keeps them for the block.
  none,
  /// Each symbol's gain is interpolated from all the pilots. This suits any decoder.
  pilots,
  /// Each symbol's gain is also estimated from the earlier data, with the symbols of the codeword
  /// that is being scored. This is per-survivor processing, as in a trellis or list decoder.
  code,
};

/// The power delay profile of an OFDM link's multipath channel. Its delays are scaled to
/// `Link::delay_spread`.
enum class DelayProfile {
  exponential,  ///< The power falls exponentially with the delay.
  tdl_a,        ///< The tapped delay line TDL-A of 3GPP TR 38.901.
  tdl_b,        ///< TDL-B of the same report.
  tdl_c,        ///< TDL-C of the same report.
};

/// One path of a power delay profile. Only the differences between the paths matter.
struct DelayTap {
  double delay;  ///< The unit is arbitrary.
  double power_db;
};

/// Returns the symbol indices of the pilots in a block of `length` symbols, for
/// `Link::pilot_places`. The block starts with `preamble` pilots and ends with `postamble` pilots.
/// Between the two, each whole `period` of symbols ends in `block` pilots.
SYNCBOUND_API std::vector<int> pilot_layout(int length, int preamble = 0, int postamble = 0,
                                            std::optional<int> period = std::nullopt,
                                            int block = 1);

/// Returns the default ±1 pilot sequence of a length from 0 to 4096. It is an m-sequence at the
/// lengths 2^k-1, and a sequence with low aperiodic autocorrelation sidelobes at other lengths. The
/// sequence is the same in every release.
SYNCBOUND_API std::vector<Complex> default_pilots(int count);

/// Returns the points of `"bpsk"`, `"qpsk"`, `"8psk"`, `"16psk"`, `"32psk"`, `"4qam"`, `"16qam"` or
/// `"64qam"`, at unit mean power. Spellings such as `"QAM16"` and `"16-QAM"` are accepted too.
SYNCBOUND_API std::vector<Complex> constellation(std::string_view name);

/// A pilot-assisted link over a block-fading channel. A packet is one codeword, sent over `blocks`
/// blocks that each have the same pilots. The first four fields have no usable default.
///
/// With `subcarriers`, the link is OFDM. A symbol below is then a resource element, and the unit of
/// time is the useful part of an OFDM symbol, which is the inverse of the subcarrier spacing.
struct Link {
  /// The number of symbols in a packet, including the pilots. It must be a multiple of `blocks`.
  int blocklength = 0;
  /// The number of blocks in a packet. The blocks fade independently.
  int blocks = 0;
  /// The pilot symbols of each block. The library scales them to unit mean power.
  std::vector<Complex> pilots;
  /// The number of information bits in a packet.
  int bits = 0;

  /// What the receiver has to estimate.
  Sync sync = Sync::joint;
  /// The number of samples per symbol that the synchronizer sees.
  int upsampling = 5;
  /// The delay is uniform between 0 and this value, in symbols. With OFDM, it is the timing offset
  /// that coarse synchronization leaves, and at most 0.5.
  double max_delay = 12.0;
  /// Whether the synchronizer also sees the data symbols that fall in its pilot window.
  bool data_interference = true;
  /// What happens to a block after a timing slip.
  Slip slip = Slip::decode;
  /// If set, this replaces the synchronizer: the receiver has perfect CSI, and a Gaussian timing
  /// error with this standard deviation, in symbols. It needs `Sync::joint` or `Sync::per_block`.
  std::optional<double> timing_std;
  /// The constellation of the data symbols. The library scales it to unit mean power.
  std::vector<Complex> constellation = {1.0, -1.0};
  /// The number of receive antennas. They fade independently.
  int antennas = 1;
  /// The Rician K-factor, as a linear ratio. 0 gives Rayleigh fading, and infinity gives no fading.
  double rician_k = 0.0;
  /// The pulse shape of the pilots and the data.
  Pulse pulse = Pulse::rect;
  /// The roll-off of `Pulse::rrc`, from 0.1 to 1.
  double roll_off = 0.35;
  /// The CFO is uniform between minus and plus this value, in cycles per symbol. The limit is 8
  /// with `Pulse::rrc`, 0.05 with `Pulse::rect`, and 0.1 with OFDM.
  double max_frequency_offset = 0.0;
  /// Whether the receiver estimates the CFO. Otherwise it assumes a CFO of 0, which only a
  /// `max_frequency_offset` of up to 0.05 allows.
  bool estimate_frequency = true;
  /// Where the pilots are in each block, unless `pilot_places` is set.
  PilotPositions pilot_positions = PilotPositions::preamble;
  /// If not empty, this lists the symbol index of each pilot in its block, in increasing order.
  std::vector<int> pilot_places = {};
  /// The energy of a pilot over that of a data symbol, in dB. The mean energy does not change.
  double pilot_boost_db = 0.0;
  /// If set, the receiver has a packet detector with this false-alarm probability, from 1e-12 to
  /// 0.5. A packet whose metric does not exceed `detection_threshold` is lost.
  std::optional<double> false_alarm = std::nullopt;
  /// The distribution from which the code's symbols are drawn.
  Codebook codebook = Codebook::constellation;
  /// The maximum Doppler frequency of the fading, in cycles per symbol, up to 0.05, or 0.1 with
  /// OFDM. The scattered part of each gain has Clarke's spectrum, and the line of sight stays
  /// constant.
  double doppler = 0.0;
  /// The oscillator's phase is a Wiener process. This is the standard deviation of its step from
  /// one symbol to the next, in radians, up to 0.3.
  double phase_noise = 0.0;
  /// The CFO changes at a rate that is uniform between minus and plus this value, in cycles per
  /// symbol squared. Over one block, it may change by at most 0.05 cycles per symbol.
  double max_frequency_drift = 0.0;
  /// How the receiver follows the channel over a block.
  Tracking tracking = Tracking::none;
  /// If set, each block is an OFDM resource grid with this many subcarriers. The index of
  /// subcarrier m in OFDM symbol l is l * subcarriers + m. The receiver needs a tracker, unless it
  /// is `Sync::perfect`. The fields for the pulse, the synchronizer, the detector and the drift
  /// must keep their defaults.
  std::optional<int> subcarriers = std::nullopt;
  /// The length of OFDM's cyclic prefix, as a fraction of the useful symbol, up to 0.5.
  double cyclic_prefix = 0.07;
  /// The rms delay spread times the subcarrier spacing, up to 0.1. It needs `subcarriers`.
  double delay_spread = 0.0;
  /// The power delay profile, unless `delay_taps` is set.
  DelayProfile delay_profile = DelayProfile::exponential;
  /// If not empty, these paths are the power delay profile.
  std::vector<DelayTap> delay_taps = {};

  /// Returns the number of data symbols in one block.
  [[nodiscard]] int data_symbols() const {
    return blocks > 0 ? blocklength / blocks - static_cast<int>(pilots.size()) : 0;
  }
  /// Returns the rate in information bits per symbol, with the pilots counted as symbols.
  [[nodiscard]] double rate() const { return static_cast<double>(bits) / blocklength; }
  /// Returns `bits` divided by the coded bits that the data symbols hold, or 0 for a Gaussian
  /// codebook.
  [[nodiscard]] SYNCBOUND_API double code_rate() const;
  /// Returns the number of independent Rayleigh fades whose mean power would vary as much as that
  /// of a packet does, over all its symbols and antennas. Without fading, it is infinite.
  [[nodiscard]] SYNCBOUND_API double effective_diversity() const;

  /// Returns a link over the AWGN channel, with one block, no pilots, no fading and an ideal
  /// receiver. `blocklength` counts symbols, not coded bits.
  SYNCBOUND_API static Link awgn(int blocklength, int bits,
                                 std::vector<Complex> constellation = {1.0, -1.0});

  /// Returns an OFDM link with QPSK, `Tracking::pilots` and no timing offset. Each block has
  /// `symbols` OFDM symbols. Those listed in `pilot_symbols` have a pilot on every
  /// `pilot_spacing`-th subcarrier, from the first on.
  SYNCBOUND_API static Link ofdm(int subcarriers, int symbols, int bits,
                                 const std::vector<int>& pilot_symbols = {0}, int pilot_spacing = 2,
                                 int blocks = 1);

  /// Returns the same for one layer of 5G NR, with `prbs` resource blocks of 12 subcarriers. The
  /// demodulation reference signal (DMRS) of 3GPP TS 38.211 is on every second subcarrier (type 1)
  /// or on two of every six (type 2), with data in between. `symbols` and `dmrs_symbols` count
  /// within one frequency hop, and each hop is a block.
  SYNCBOUND_API static Link nr(int prbs, int symbols, int bits,
                               const std::vector<int>& dmrs_symbols = {0}, int dmrs_type = 1,
                               int hops = 1);
};

/// Checks a link. Every function that takes a link does this too.
/// @throws std::invalid_argument naming the field, its value and what is allowed.
SYNCBOUND_API void validate(const Link& link);

/// Returns a warning if over 1% of an OFDM link's power arrives after the cyclic prefix, at the
/// largest timing offset. The bounds leave out the interference that this causes. Otherwise the
/// result is empty.
SYNCBOUND_API std::string cyclic_prefix_warning(const Link& link);

/// Returns the link's pilots, scaled to unit mean power.
SYNCBOUND_API std::vector<Complex> pilot_sequence(const Link& link);

/// Converts Eb/N0 to Es/N0, both in dB. Eb is the packet's whole energy, including the pilots,
/// divided by `bits`.
SYNCBOUND_API double snr_db_from_ebn0(const Link& link, double ebn0_db);

}  // namespace syncbound
