// Packets a second through a Synchronizer, called once a packet as a simulator would call it.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <exception>
#include <future>
#include <syncbound/syncbound.hpp>
#include <thread>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;

struct Case {
  const char* name;
  int blocks;
  int pilots;
  syncbound::Sync sync = syncbound::Sync::joint;
  int antennas = 1;
  bool complex_pilots = false;
};

constexpr int packets = 32;  // Few, so that they are in the cache, like a packet just simulated.
constexpr int repeats = 5;
constexpr std::chrono::milliseconds repeat_length{100};

double packets_a_second(syncbound::Synchronizer synchronizer,
                        const syncbound::ReceivedPilots& received) {
  const std::size_t each = received.samples.size() / packets;
  std::vector<double> delay(received.delay.size() / packets);
  std::vector<syncbound::Complex> gain(received.gain.size() / packets);
  const Clock::time_point start = Clock::now();
  double done = 0;
  while (Clock::now() - start < repeat_length) {
    for (std::size_t packet = 0; packet < packets; ++packet) {
      synchronizer({&received.samples[packet * each], each}, delay, gain);
    }
    done += packets;
  }
  return done / std::chrono::duration<double>(Clock::now() - start).count();
}

// The median over the repeats, of the sum over the threads.
double measure(const Case& setting, unsigned threads) {
  syncbound::Link link;
  link.blocklength = 288;
  link.blocks = setting.blocks;
  link.pilots = syncbound::default_pilots(setting.pilots);
  link.bits = 30;
  link.sync = setting.sync;
  link.antennas = setting.antennas;
  if (setting.complex_pilots) link.pilots[0] = {0, 1};
  const syncbound::ReceivedPilots received = syncbound::receive_pilots(link, 4, packets);
  const syncbound::Synchronizer synchronizer(received.pilots,
                                             {link.blocks, link.upsampling, link.max_delay,
                                              link.sync == syncbound::Sync::joint, link.antennas});

  std::vector<double> rates(repeats);
  for (double& rate : rates) {
    std::vector<std::future<double>> shares(threads);
    for (std::future<double>& share : shares) {
      share = std::async(std::launch::async, packets_a_second, synchronizer, std::cref(received));
    }
    for (std::future<double>& share : shares) rate += share.get();
  }
  std::sort(rates.begin(), rates.end());
  return rates[repeats / 2];
}

void print_table() {
  const Case cases[] = {
      {"4 blocks, 15 pilots, joint", 4, 15},
      {"8 blocks, 15 pilots, joint", 8, 15},
      {"8 blocks, 15 pilots, per block", 8, 15, syncbound::Sync::per_block},
      {"2 blocks, 31 pilots, joint", 2, 31},
      {"4 blocks, 15 complex pilots, joint", 4, 15, syncbound::Sync::joint, 1, true},
      {"4 blocks, 15 pilots, joint, 4 antennas", 4, 15, syncbound::Sync::joint, 4},
  };
  const unsigned cores = std::max(1U, std::thread::hardware_concurrency());
  std::printf("syncbound %s, %s kernels, upsampling 5, max_delay 12\n\n", syncbound::version(),
              syncbound::instruction_set());
  std::printf("| packet | µs, 1 thread | packets/s, 1 thread | packets/s, %u threads |\n", cores);
  std::printf("| --- | --- | --- | --- |\n");
  for (const Case& setting : cases) {
    const double alone = measure(setting, 1);
    std::printf("| %s | %.2f | %.0f | %.0f |\n", setting.name, 1e6 / alone, alone,
                measure(setting, cores));
  }
}

}  // namespace

int main() {
  try {
    print_table();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
