#include "questions/grid_remedies.hpp"

#include <algorithm>
#include <map>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/ofdm_links.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// The subcarriers that have pilots, in each OFDM symbol that has any.
using PilotPattern = std::map<int, std::vector<int>>;

PilotPattern pattern_of(const Link& link) {
  PilotPattern pattern;
  for (const int index : pilot_indices(link))
    pattern[index / subcarrier_count(link)].push_back(index % subcarrier_count(link));
  return pattern;
}

Link with_pattern(Link link, const PilotPattern& pattern) {
  link.pilot_places.clear();
  for (const auto& [symbol, subcarriers] : pattern) {
    for (const int m : subcarriers)
      link.pilot_places.push_back(symbol * subcarrier_count(link) + m);
  }
  if (link.pilots.size() != link.pilot_places.size())
    link.pilots = ofdm_pilots(length(link.pilot_places));
  return link;
}

// The error of a channel estimate grows with the square of the time to the nearest pilot symbol.
double squared_distances(const PilotPattern& pattern, int symbols) {
  double sum = 0;
  for (int symbol = 0; symbol < symbols; ++symbol) {
    double least = infinity;
    for (const auto& row : pattern) least = std::min(least, square(symbol - row.first));
    sum += least;
  }
  return sum;
}

// Returns the OFDM symbol to which pilots are best added, or from which they are best removed. Of
// equals, it takes the last. The result is -1 if there is none.
int best_symbol_to_change(const PilotPattern& pattern, int symbols, bool add) {
  int best = -1;
  double least = infinity;
  for (int symbol = 0; symbol < symbols; ++symbol) {
    PilotPattern changed = pattern;
    if (add ? !changed.try_emplace(symbol).second : changed.erase(symbol) == 0) continue;
    const double distances = squared_distances(changed, symbols);
    if (distances > least || changed.empty()) continue;
    least = distances;
    best = symbol;
  }
  return best;
}

// Adds a pilot in the middle of each gap.
PilotPattern denser_pattern(PilotPattern pattern, int subcarriers) {
  for (auto& [symbol, pilots] : pattern) {
    const int count = length(pilots);
    for (int k = 0; k < count; ++k) {
      const int middle = (pilots[k] + (k + 1 < count ? pilots[k + 1] : subcarriers)) / 2;
      if (middle > pilots[k]) pilots.push_back(middle);
    }
    std::sort(pilots.begin(), pilots.end());
  }
  return pattern;
}

PilotPattern sparser_pattern(const PilotPattern& pattern) {
  PilotPattern sparser;
  for (const auto& [symbol, pilots] : pattern) {
    for (int k = 0; k < length(pilots); k += 2) sparser[symbol].push_back(pilots[k]);
  }
  return sparser;
}

}  // namespace

std::vector<Remedy> other_pilot_patterns(const Link& link) {
  const PilotPattern pattern = pattern_of(link);
  const int symbols = symbol_periods(link);
  std::vector<Remedy> remedies;
  const auto add = [&](const std::string& words, const PilotPattern& changed) {
    if (changed != pattern) remedies.push_back({words, with_pattern(link, changed)});
  };
  const auto in_symbol = [](int symbol) { return " in OFDM symbol " + std::to_string(symbol); };
  if (const int symbol = best_symbol_to_change(pattern, symbols, false); symbol >= 0) {
    PilotPattern changed = pattern;
    changed.erase(symbol);
    add("no pilots" + in_symbol(symbol), changed);
  }
  add("sparser pilots", sparser_pattern(pattern));
  if (!estimates_gain(link)) return remedies;

  add("denser pilots", denser_pattern(pattern, subcarrier_count(link)));
  const std::vector<int>& comb = pattern.begin()->second;
  if (const int symbol = best_symbol_to_change(pattern, symbols, true); symbol >= 0) {
    PilotPattern changed = pattern;
    changed[symbol] = comb;
    add("pilots" + in_symbol(symbol) + " too", changed);
  }
  const bool changes = has_doppler(link) || has_phase_noise(link) || has_frequency_offset(link);
  const int middle = (symbols - 1) / 2;
  if (changes && pattern.size() == 1 && pattern.count(symbols / 2) == 0)
    add("the pilots" + in_symbol(middle), {{middle, comb}});
  return remedies;
}

// The first half of the symbols gives each new hop its pilots, or else the second half does. An odd
// number of symbols cannot be halved, so the band is.
std::vector<Remedy> further_hops(const Link& link) {
  const int symbols = symbol_periods(link);
  const int subcarriers = subcarrier_count(link);
  if (!fades(link) || (symbols % 2 != 0 && subcarriers % 2 != 0)) return {};
  Link halved = link;
  halved.blocks *= 2;
  PilotPattern pattern = pattern_of(link);
  std::string words = std::to_string(halved.blocks);
  if (symbols % 2 == 0) {
    words += " hops of " + std::to_string(symbols / 2) +
             (symbols == 2 ? " OFDM symbol" : " OFDM symbols");
    const int first = pattern.empty() || pattern.begin()->first < symbols / 2 ? 0 : symbols / 2;
    PilotPattern of_hop;
    for (const auto& [symbol, pilots] : pattern) {
      if (symbol - first < symbols / 2) of_hop[symbol - first] = pilots;
    }
    pattern = of_hop;
  } else {
    halved.subcarriers = subcarriers / 2;
    words += " distant bands of " + std::to_string(subcarriers / 2) + " subcarriers";
    for (auto& [symbol, pilots] : pattern)
      pilots.erase(std::lower_bound(pilots.begin(), pilots.end(), subcarriers / 2), pilots.end());
  }
  return {{words, with_pattern(halved, pattern)}};
}

}  // namespace syncbound::detail
