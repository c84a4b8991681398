// The model, written once: a packet's bound as a function of standard normals. Its stages are the
// channel, the transmitter, the synchronizer with the detector, and the decoder.
#pragma once

#include <optional>
#include <vector>

#include "bound/scorer.hpp"
#include "receiver/synchronizer/estimator.hpp"
#include "sampling/measurement/operating_point.hpp"
#include "sampling/simulator/packet.hpp"

namespace syncbound::detail {

// The ways to make a link worse than it is, so that it fails more often. A sampler need not know
// what any of them means.
enum Stress : std::uint8_t {
  stress_decoder,        // a lower SNR, for the decoder alone
  stress_window_signal,  // a weaker signal in the pilot windows
  stress_window_noise,   // louder noise there
  stress_window_data,    // louder data there
  stress_timing,         // a larger Gaussian timing error
  stress_count
};

using Stresses = std::array<double, stress_count>;  // in dB; all 0 for the link as it is

// What a sampler may know of a link.
struct PacketShape {
  explicit PacketShape(const OperatingPoint& point);

  ByGroup<int> normals{};
  FadingShape fading{};
  std::vector<Stress> stresses;  // those that make a difference; the decoder's is last
  int packets_per_call;          // from which on a call of the simulator costs little extra
  std::size_t bytes = 0;         // of a packet
  double cost;                   // about a packet's nanoseconds on a laptop; modelled, never timed
};

// Has working memory: one for each thread. It keeps the point's SNR and payload as they are now.
class Simulator {
 public:
  Simulator(const OperatingPoint& point, Workers& workers);
  Simulator(const Simulator&) = delete;  // Its stages refer to its link.
  Simulator& operator=(const Simulator&) = delete;
  ~Simulator() = default;

  // batch_size packets, as the decoder faces them, with their quick scores. Scorer::refine gives
  // the full ones, and draws the decoder's data and noise for a bound that needs them.
  struct Decoded {
    Batch<float> batch;
    Scores scores;
  };

  // The result is valid until the next call, and may have spare entries.
  const std::vector<Decoded>& run(const std::vector<const Packet*>& packets, double s,
                                  const Stresses& stresses = {});
  const std::vector<Decoded>& run(const std::vector<Packet>& packets, double s,
                                  const Stresses& stresses = {}) {
    std::vector<const Packet*> pointers;
    pointers.reserve(packets.size());
    for (const Packet& packet : packets) pointers.push_back(&packet);
    return run(pointers, s, stresses);
  }

 private:
  using Amplitudes = std::array<double, stress_count>;

  [[nodiscard]] Complex gain(const Packet& packet, int at) const;
  void draw_data(const Packet& packet, int block, double amplitude);
  void receive_windows(const Packet& packet, int index, const Amplitudes& stress);
  void synchronize(const Packet* const* packets, int count, const Amplitudes& stress);
  void estimate_with_known_delay(const Packet& packet, const Amplitudes& stress);
  void decode(const Block* blocks, int count, double s, double stress, Decoded& result);

  Link link_;
  Fading fading_;
  double root_snr_;
  int packets_per_call_;
  int packets_a_poll_;
  Workers* workers_;
  std::optional<WindowSource> source_;  // These two are for a receiver that searches windows.
  std::optional<Estimator> estimator_;
  Scorer scorer_;
  std::vector<float> symbol_edges_;  // the normals at which one point gives way to the next

  std::vector<Complex> data_;
  std::vector<Complex> gains_;
  std::vector<Complex> estimates_;
  Windows windows_;
  std::vector<Block> blocks_;  // [packet][block]
  std::vector<Decoded> decoded_;
};

}  // namespace syncbound::detail
