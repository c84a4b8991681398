// The links and the comparisons that the C++ tests share.
#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <stdexcept>
#include <syncbound/syncbound.hpp>

namespace sb = syncbound;

inline constexpr double two_pi = 6.283185307179586;

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

// The defaults give the paper's link.
inline sb::Link make_link(int blocklength = 288, int blocks = 4, int pilots = 15, int bits = 30) {
  sb::Link link;
  link.blocklength = blocklength;
  link.blocks = blocks;
  link.pilots = sb::default_pilots(pilots);
  link.bits = bits;
  return link;
}

// Returns a link with one block, no fading and an ideal receiver.
inline sb::Link awgn_link(int blocklength, int bits) {
  sb::Link link = make_link(blocklength, 1, 0, bits);
  link.sync = sb::Sync::perfect;
  link.rician_k = infinity;
  return link;
}

inline sb::Receiver receiver_for(const sb::Link& link) {
  return {link.blocks,      link.upsampling,           link.max_delay, link.sync == sb::Sync::joint,
          link.antennas,    link.max_frequency_offset, link.pulse,     link.roll_off,
          link.pilot_places};
}

// Compares to a relative tolerance only. doctest's default adds an absolute tolerance, which any
// two small probabilities would meet.
inline doctest::Approx near(double expected, double rtol) {
  return doctest::Approx(expected).epsilon(rtol).scale(0);
}

// Checks that the expression throws std::invalid_argument with a message that contains `field`.
#define CHECK_REFUSED(expression, field) \
  CHECK_THROWS_WITH_AS(expression, doctest::Contains(field), std::invalid_argument)
