// The simulator is the link model, written once. It computes a packet's conditional error bound
// from the packet's standard normals, and draws no random numbers itself. The stages are:
//
//   1. the channel: fading, delay, carrier frequency offset (CFO), drift and phase noise;
//   2. the transmitter: the data symbols around the pilots;
//   3. the received pilot windows: stages 1 and 2 combined, plus noise;
//   4. the synchronizer: estimates of delay, CFO and gains, and the detector's metric;
//   5. on a time-varying link, the tracker: an estimate of every data symbol's gain;
//   6. the detector's threshold and the decoder: the bound.
//
// OFDM has no pilot windows and no synchronizer. Its tracker reads the pilots' own samples, whose
// noise includes the inter-carrier interference.
//
// A new impairment adds its normals to PacketShape, and one stage here.
#pragma once

#include <optional>
#include <vector>

#include "bound/scorer.hpp"
#include "model/moving_channel.hpp"
#include "receiver/synchronizer/estimator.hpp"
#include "receiver/synchronizer/pilot_sampler.hpp"
#include "sampling/simulator/data_path.hpp"
#include "sampling/simulator/packet_shape.hpp"

namespace syncbound::detail {

// A simulator has working memory, so each thread needs its own. It keeps the SNR and the payload
// that the operating point had at construction.
class Simulator {
 public:
  Simulator(const OperatingPoint& point, Workers& workers);
  Simulator(const Simulator&) = delete;  // The stages hold pointers to `link_`.
  Simulator& operator=(const Simulator&) = delete;
  ~Simulator() = default;

  // Up to batch_size packets as the decoder sees them, with their quick scores (log bounds).
  // Scorer::refine gives the full scores, and draws the decoder's data and noise if it needs them.
  struct Decoded {
    Batch<float> batch;
    Scores scores;
  };

  // Packet k is lane k % batch_size of entry k / batch_size. The result is valid until the next
  // call, and may have spare entries at its end.
  const std::vector<Decoded>& run(const std::vector<const Packet*>& packets, double s,
                                  const TemperingDb& tempering_db);

  // Simulates the real link, without tempering.
  const std::vector<Decoded>& run(const std::vector<Packet>& packets, double s);

 private:
  // The tempering as amplitude ratios, which are all 1 for the real link.
  using TemperingFactors = std::array<double, tempering_count>;

  // One antenna's pilot window, as it is being received.
  struct NoisyWindow {
    const Complex* waveform;
    double delay;
    const float* normals;
    Complex* samples;
  };

  void prepare_time_varying_stages(const OperatingPoint& point);

  // 1. The channel
  [[nodiscard]] Complex channel_gain(const Packet& packet, int block, int antenna) const;
  [[nodiscard]] double channel_delay(const Packet& packet, int synchronization_group) const;
  [[nodiscard]] double channel_cfo(const Packet& packet, int synchronization_group) const;
  [[nodiscard]] double symbol_cfo(const Packet& packet, int synchronization_group) const;
  void move_channel(const Packet& packet);
  [[nodiscard]] double gaussian_timing_error(const Packet& packet, int block) const;

  // 2. The transmitter
  const std::vector<Complex>& window_data(const Packet& packet, int block);

  // 3. The received pilot windows
  void receive_windows(const Packet& packet, int slot);
  void add_noise(const NoisyWindow& window, Complex gain, Complex phase, int first,
                 int count) const;
  void add_moving_noise(const NoisyWindow& window, int row) const;
  void receive_pilot_symbols(const Packet& packet);

  // 4. The synchronizer, which appends to `blocks_`
  void synchronize(const Packet* const* packets, int count);
  void estimate_without_search(const Packet& packet);

  void estimate_from_pilot_symbols();

  // 5. The tracker, which completes the packet's `blocks`
  void pass_to_tracker(std::size_t entry, int window, const Block& block);
  void track(const Packet& packet, int slot, std::size_t first_block);

  // 6. The detector's threshold and the decoder
  void decode(const Block* blocks, int count, double s, Decoded& result);

  Link link_;
  Fading fading_;
  double root_snr_;
  Interference interference_;
  int packets_per_search_;  // the packets whose windows go to the synchronizer together
  int packets_per_poll_;
  Workers* workers_;
  // These two exist only if the receiver searches the pilot windows for the delay or the CFO.
  std::optional<WindowSource> window_source_;
  std::optional<Estimator> estimator_;
  // These exist only on a time-varying link, and the last two only if its receiver needs them.
  std::optional<MovingChannel> channel_;
  std::optional<DataPath> data_path_;
  std::optional<PilotSampler> pilot_sampler_;
  std::optional<TrackingMetric> known_delay_metric_;
  std::vector<Complex> pilots_;  // as transmitted
  std::vector<int> pilot_indices_;
  int symbols_per_phase_ = 0;  // see add_moving_noise()
  Scorer scorer_;
  // A normal above k of these thresholds selects constellation point k.
  std::vector<float> symbol_thresholds_;

  // The state of the current call of run().
  TemperingFactors tempering_{};
  std::vector<Complex> data_;                   // [symbol], for one block
  std::vector<Complex> gains_;                  // [antenna], for one block
  std::vector<Complex> gain_estimates_;         // [block][antenna]
  ComplexRows moving_gains_;                    // [block][antenna], for one packet
  std::vector<FrequencyAndDrift> oscillators_;  // [block], for one packet
  std::vector<Complex> pilot_samples_;          // [block][antenna][pilot], for one packet
  std::vector<Complex> pilot_rotations_;
  Windows windows_;
  std::vector<Block> blocks_;                // [packet][block]
  std::vector<BlockSymbols> block_symbols_;  // [packet][block]
  std::vector<Decoded> decoded_;
};

}  // namespace syncbound::detail
