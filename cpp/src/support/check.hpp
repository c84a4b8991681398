// Input checks. Every message names the field, its value and what is allowed.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <syncbound/view.hpp>

namespace syncbound::detail {

// The largest sizes that are taken; docs/limits.md gives the reasons.
namespace limit {
constexpr int blocklength = 1'000'000;
constexpr int blocks = 1024;
constexpr int blocks_with_known_delay = 16'384;
constexpr int bits = 10'000'000;
constexpr int antennas = 64;
constexpr int pilots = 4096;
constexpr int upsampling = 128;
constexpr int constellation = 64;
constexpr int threads = 1024;
constexpr double max_delay = 1000;
constexpr double recording = 1e9;  // the delays that `synchronize` searches, in samples
constexpr double frequency_offset = 0.05;
constexpr double least_roll_off = 0.1;
constexpr double pilot_boost_db = 30;
constexpr double least_false_alarm = 1e-12;
constexpr double false_alarm = 0.5;
constexpr double timing_std = 1000;
constexpr double snr_db = 150;
constexpr double s = 1e6;
constexpr double seconds = 1e9;
constexpr double magnitude = 1e30;               // of a gain, a sample or a pilot
constexpr std::int64_t correlations = 1 << 19;   // blocks x antennas x delays searched
constexpr std::int64_t window = 1 << 22;         // samples
constexpr std::int64_t search_grid = 1 << 23;    // offsets x delays
constexpr std::int64_t search_work = 1LL << 32;  // multiply-adds: a second that cannot be cancelled
constexpr std::int64_t synchronizer_samples = 1
                                              << 17;  // in a packet that a user's synchronizer gets
constexpr std::int64_t group_samples = 1 << 19;   // in the windows of a burst that share a delay
constexpr std::int64_t result_bytes = 1LL << 32;  // of the arrays that one call returns
constexpr std::int64_t samples = 1'000'000'000'000;
}  // namespace limit

std::string show(double value);
std::string show(double value, int digits);

[[noreturn]] void refuse(std::string_view field, const std::string& value,
                         const std::string& allowed);

void check_count(std::string_view field, std::int64_t value, std::int64_t low, std::int64_t high);
void check_range(std::string_view field, double value, double low, double high);
void check_positive(std::string_view field, double value, double high);
void check_snr(double snr_db);
void check_time_limit(double seconds);
void check_entries(std::string_view field, View<const Complex> values);
void check_entries(std::string_view field, View<const double> values);
void check_size(std::string_view field, std::size_t size, std::size_t expected);
void check_result_size(std::string_view field, double count, double bytes_each);

// The number of packets in an array with `each` entries a packet.
std::size_t count_packets(std::string_view field, std::size_t size, std::size_t each);

}  // namespace syncbound::detail
