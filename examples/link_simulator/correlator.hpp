// An example of a custom synchronizer. It correlates with the pilots at whole samples, and takes
// the highest peak. syncbound calls it from several threads at once, so it keeps no state.
#pragma once

#include <cmath>
#include <syncbound/syncbound.hpp>
#include <vector>

struct Correlator {
  using Complex = syncbound::Complex;

  syncbound::Link link;

  syncbound::Synchronization operator()(syncbound::View<const Complex> samples,
                                        syncbound::View<const Complex> pilots) const {
    const int last_shift = static_cast<int>(std::ceil(link.max_delay * link.upsampling));
    const std::size_t window = last_shift + pilots.size() * link.upsampling;
    syncbound::Synchronization found;
    for (std::size_t first = 0; first < samples.size(); first += link.blocks * window) {
      int best = 0;
      double highest = 0;
      for (int shift = 0; shift <= last_shift; ++shift) {
        double metric = 0;
        for (int block = 0; block < link.blocks; ++block) {
          metric += std::norm(gain(&samples[first + block * window + shift], pilots));
        }
        if (metric > highest) {
          highest = metric;
          best = shift;
        }
      }
      for (int block = 0; block < link.blocks; ++block) {
        found.delay.push_back(static_cast<double>(best) / link.upsampling);
        found.gain.push_back(gain(&samples[first + block * window + best], pilots));
      }
    }
    return found;
  }

  // Returns the least-squares channel estimate for pilots that start at `sample`.
  [[nodiscard]] Complex gain(const Complex* sample, syncbound::View<const Complex> pilots) const {
    Complex sum = 0;
    double energy = 0;
    for (const Complex pilot : pilots) {
      Complex symbol = 0;
      for (int i = 0; i < link.upsampling; ++i) symbol += *sample++;
      sum += std::conj(pilot) * symbol;
      energy += std::norm(pilot);
    }
    return sum / (energy * std::sqrt(link.upsampling));
  }
};
