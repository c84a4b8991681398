// The tilted sampler with components switched off. The arguments and the result are of the classes
// that syncbound._core binds, so that module must be imported first.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <map>

#include "sampling/averages.hpp"

PYBIND11_MODULE(_ablation, module) {
  using namespace syncbound;
  using namespace detail;
  std::vector<int> timing;
  timing.reserve(timing_levels);
  for (int level = 0; level < timing_levels; ++level) timing.push_back(component_timing + level);
  module.attr("COMPONENTS") = std::map<std::string, std::vector<int>>{
      {"defensive", {component_defensive}},       {"timing", timing},
      {"false_lock", {component_false_lock}},     {"slip", {component_slip}},
      {"timing_error", {component_timing_error}}, {"peak_shift", {component_peak_shift}},
      {"residual_cfo", {component_residual_cfo}}, {"sidelobe", {component_sidelobe}}};
  module.def(
      "average_without",
      [](const std::vector<int>& components, const Link& link, double snr_db,
         const BoundOptions& bound, double rtol, bool checked) {
        ComponentSet left_out;
        for (const int component : components) left_out.set(component);
        ErrorOptions options = {bound, rtol, std::nullopt};
        options.threads = 1;
        return average_without(left_out, link, snr_db, options,
                               checked ? CrossCheck::run : CrossCheck::skip);
      },
      pybind11::call_guard<pybind11::gil_scoped_release>());
}
