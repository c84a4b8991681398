#include "sampling/tilted/proposal/template_response.hpp"

#include <algorithm>
#include <map>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// An intersymbol interference tap of this size or less is left out.
constexpr double min_response_tap = 0.05 * 0.05;

}  // namespace

TemplateResponse template_response(const GroupTables& tables, double delay, double shift,
                                   double blur) {
  const PulseShape& pulse = tables.ambiguity().pulse();
  const std::vector<Complex>& pilots = tables.ambiguity().pilots();
  const std::vector<int>& indices = tables.ambiguity().indices();
  const auto whole = static_cast<int>(std::floor(delay));
  const int reach = delay == whole ? 1 : pulse.margin() / 2 + 2;
  std::map<int, Complex> weights;  // by symbol index
  for (int lag = whole - reach; lag <= whole + reach; ++lag) {
    const auto tap_at = [&](int late) { return pulse.autocorrelation(delay + late - lag); };
    const double tap = (1 - 2 * blur) * tap_at(0) + blur * (tap_at(-1) + tap_at(1));
    if (std::abs(tap) <= min_response_tap) continue;
    for (int k = 0; k < length(pilots); ++k) {
      const Complex pilot = pilots[k] * std::polar(1.0, 2 * pi * shift * (indices[k] - indices[0]));
      weights[indices[k] + lag] += tap / length(pilots) * std::conj(pilot);
    }
  }

  const std::vector<int>& data = tables.interfering_data();
  TemplateResponse response = {0, std::vector<Complex>(data.size())};
  for (int k = 0; k < length(pilots); ++k) {
    const auto found = weights.find(indices[k]);
    if (found != weights.end()) response.pilots += found->second * pilots[k];
  }
  for (const auto& [index, weight] : weights) {
    const auto found = std::lower_bound(data.begin(), data.end(), index);
    if (found != data.end() && *found == index)
      response.data_weights[found - data.begin()] = weight;
  }
  return response;
}

}  // namespace syncbound::detail
