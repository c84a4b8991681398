#include "support/check.hpp"

#include <cmath>
#include <locale>
#include <sstream>
#include <stdexcept>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

[[noreturn]] void refuse_entry(std::string_view field, std::size_t index, double value) {
  refuse(std::string(field) + " entry " + std::to_string(index), show(value),
         "finite, and at most " + show(limit::magnitude) + " in size");
}

}  // namespace

std::string show(double value) { return show(value, 10); }

std::string show(double value, int digits) {
  if (is_nan(value)) return "nan";
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(digits);
  text << value;
  return text.str();
}

void refuse(std::string_view field, const std::string& value, const std::string& allowed) {
  throw std::invalid_argument(std::string(field) + " is " + value + ", but must be " + allowed);
}

void refuse_gaps() {
  throw std::invalid_argument("a View needs contiguous entries: copy this expression first");
}

void check_count(std::string_view field, std::int64_t value, std::int64_t low, std::int64_t high) {
  if (value < low || value > high) {
    refuse(field, std::to_string(value),
           "a whole number from " + std::to_string(low) + " to " + std::to_string(high));
  }
}

void check_range(std::string_view field, double value, double low, double high) {
  if (is_nan(value) || value < low || value > high) {
    refuse(field, show(value), "from " + show(low) + " to " + show(high));
  }
}

void check_positive(std::string_view field, double value, double high) {
  if (is_nan(value) || value <= 0 || value > high) {
    refuse(field, show(value), "above 0 and at most " + show(high));
  }
}

void check_time_limit(double seconds) { check_positive("time_limit", seconds, limit::seconds); }

void check_at_most(std::string_view field, double value, double most, const std::string& remedy) {
  if (value > most) refuse(field, show(value, 7), "at most " + show(most, 7) + remedy);
}

void check_snr(double snr_db) { check_range("snr_db", snr_db, -limit::snr_db, limit::snr_db); }

void check_entries(std::string_view field, View<const Complex> values) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    for (const double part : {values[i].real(), values[i].imag()}) {
      if (!(std::abs(part) <= limit::magnitude)) refuse_entry(field, i, part);
    }
  }
}

void check_entries(std::string_view field, View<const double> values) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!(std::abs(values[i]) <= limit::magnitude)) refuse_entry(field, i, values[i]);
  }
}

void check_size(std::string_view field, std::size_t size, std::size_t expected) {
  if (size != expected) {
    refuse("the size of " + std::string(field), std::to_string(size), std::to_string(expected));
  }
}

void check_result_size(std::string_view field, double packets, double bytes_per_packet) {
  const double max_packets =
      std::floor(static_cast<double>(limit::result_bytes) / bytes_per_packet);
  if (packets > max_packets) {
    refuse(field, show(packets, 15),
           "at most " + show(max_packets, 15) +
               " here, to keep the result under 4 GiB: work in parts");
  }
}

std::size_t count_packets(std::string_view field, std::size_t size,
                          std::size_t entries_per_packet) {
  if (size % entries_per_packet != 0) {
    refuse("the size of " + std::string(field), std::to_string(size),
           "a multiple of " + std::to_string(entries_per_packet) + ", the size of one packet");
  }
  return size / entries_per_packet;
}

}  // namespace syncbound::detail
