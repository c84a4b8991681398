// The building blocks of input checks. A failed check throws std::invalid_argument, and every
// message names the field, its value and what is allowed.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <syncbound/view.hpp>

#include "support/limits.hpp"

namespace syncbound::detail {

// Formats a number for a message, with at most `digits` significant digits, in any locale.
std::string show(double value);
std::string show(double value, int digits);

// Throws the message "<field> is <value>, but must be <allowed>".
[[noreturn]] void refuse(std::string_view field, const std::string& value,
                         const std::string& allowed);

// These ranges include their ends, except that a positive value cannot be 0. NaN is refused.
void check_count(std::string_view field, std::int64_t value, std::int64_t low, std::int64_t high);
void check_range(std::string_view field, double value, double low, double high);
void check_positive(std::string_view field, double value, double high);
// The message ends in `remedy`, which starts with a space or a colon.
void check_at_most(std::string_view field, double value, double most, const std::string& remedy);
void check_snr(double snr_db);
void check_time_limit(double seconds);

// Refuses a value that is none of the enumerators from 0 to `last`.
template <class Enum>
void check_enum(std::string_view field, Enum value, Enum last) {
  check_count(field, static_cast<int>(value), 0, static_cast<int>(last));
}

// Refuses the first entry that is not finite, or that is larger than limit::magnitude.
void check_entries(std::string_view field, View<const Complex> values);
void check_entries(std::string_view field, View<const double> values);

void check_size(std::string_view field, std::size_t size, std::size_t expected);

// Refuses a number of packets whose results would take more than limit::result_bytes.
void check_result_size(std::string_view field, double packets, double bytes_per_packet);

// Returns the number of packets in an array of `size` entries, and refuses a partial packet.
std::size_t count_packets(std::string_view field, std::size_t size, std::size_t entries_per_packet);

}  // namespace syncbound::detail
