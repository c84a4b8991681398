#include "model/ofdm_links.hpp"

#include <algorithm>

#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace detail {

std::vector<Complex> ofdm_pilots(int count) {
  check_count("pilots", count, 0, limit::grid_elements);
  std::vector<Complex> pilots = default_pilots(std::min(count, limit::pilots));
  pilots.resize(count);
  for (int k = limit::pilots; k < count; ++k) pilots[k] = pilots[k - limit::pilots];
  return pilots;
}

}  // namespace detail

namespace {

using namespace detail;

// These are from 3GPP TS 38.211.
constexpr int subcarriers_per_prb = 12;
constexpr int most_prbs = 275;
constexpr int symbols_per_slot = 14;

// In each of the pilot symbols, the first `width` of every `period` subcarriers are pilots.
struct PilotComb {
  const char* field;  // the name of the list, for messages
  std::vector<int> symbols;
  int period;
  int width;
};

Link grid_link(int subcarriers, int symbols, int blocks, int bits, PilotComb comb) {
  check_count("subcarriers * symbols", subcarriers * symbols, 1, limit::grid_elements);
  check_count("the resource elements of a packet", std::int64_t{subcarriers} * symbols * blocks, 1,
              limit::blocklength);
  for (int k = 0; k < length(comb.symbols); ++k)
    check_count(std::string(comb.field) + " entry " + std::to_string(k), comb.symbols[k], 0,
                symbols - 1);
  std::sort(comb.symbols.begin(), comb.symbols.end());
  const auto repeated = std::adjacent_find(comb.symbols.begin(), comb.symbols.end());
  if (repeated != comb.symbols.end()) {
    refuse(comb.field, "a list with " + std::to_string(*repeated) + " twice",
           "a list of different OFDM symbols");
  }
  Link link;
  link.blocklength = subcarriers * symbols * blocks;
  link.blocks = blocks;
  link.bits = bits;
  link.subcarriers = subcarriers;
  link.constellation = constellation("qpsk");
  link.tracking = Tracking::pilots;
  link.max_delay = 0;
  for (const int symbol : comb.symbols) {
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
      if (subcarrier % comb.period < comb.width)
        link.pilot_places.push_back(symbol * subcarriers + subcarrier);
    }
  }
  link.pilots = ofdm_pilots(length(link.pilot_places));
  return link;
}

}  // namespace

Link Link::ofdm(int subcarriers, int symbols, int bits, const std::vector<int>& pilot_symbols,
                int pilot_spacing, int blocks) {
  check_count("subcarriers", subcarriers, 1, limit::subcarriers);
  check_count("symbols", symbols, 1, limit::ofdm_symbols);
  check_count("pilot_spacing", pilot_spacing, 1, limit::subcarriers);
  check_count("blocks", blocks, 1, limit::blocks_with_known_delay);
  return grid_link(subcarriers, symbols, blocks, bits,
                   {"pilot_symbols", pilot_symbols, pilot_spacing, 1});
}

Link Link::nr(int prbs, int symbols, int bits, const std::vector<int>& dmrs_symbols, int dmrs_type,
              int hops) {
  check_count("prbs", prbs, 1, most_prbs);
  check_count("symbols", symbols, 1, symbols_per_slot);
  check_count("dmrs_type", dmrs_type, 1, 2);
  check_count("hops", hops, 1, limit::blocks);
  return grid_link(subcarriers_per_prb * prbs, symbols, hops, bits,
                   {"dmrs_symbols", dmrs_symbols, dmrs_type == 1 ? 2 : 6, dmrs_type});
}

}  // namespace syncbound
