// Parts of the tilted sampler on their own, for the tests and the studies.
#include "common.hpp"
#include "receiver/detector/threshold.hpp"
#include "sampling/averager.hpp"

namespace syncbound::bindings {
namespace {

using namespace detail;

OperatingPoint point_of(const Link& link, double snr_db, const BoundOptions& options,
                        Workers& workers) {
  Evaluation bound(link, options.method, Accuracy::average, options.bound);
  bound.floored = true;
  bound.least_metric = threshold_of(link, workers);
  return {link, bound, options.synchronizer, snr_db};
}

// The weights of packets from a tuned mixture of one component and the link's own law, in equal
// parts.
std::vector<double> weighted_draws(const Link& link, double snr_db, const BoundOptions& options,
                                   int component, int packets) {
  Workers workers(options);
  TiltedSampler tuner(point_of(link, snr_db, options, workers), options.s, Random(options.seed),
                      workers);
  tuner.tune({});
  Design design = tuner.design();
  for (Component& one : design.proposal.components) one.weight = 0;
  design.proposal.components[component].weight += 0.5F;
  design.proposal.components[component_plain].weight += 0.5F;
  ThreadStates states(tuner.point(), design, workers);
  const TiltedTrial trial(tuner.point(), design, states, packets, Random(options.seed + 1));
  std::vector<double> weights;
  for (const WeightedBatch& draws : trial.batches) {
    for (const float log_weight : draws.log_weight) weights.push_back(std::exp(log_weight));
  }
  return weights;
}

}  // namespace

void bind_probes(py::module_& module) {
  using Named = std::map<std::string, int>;
  module.attr("COMPONENTS") = Named{{"defensive", component_defensive},
                                    {"fitted", component_fitted},
                                    {"timing 1", component_timing},
                                    {"timing 2", component_timing + 1},
                                    {"timing 3", component_timing + 2},
                                    {"timing 4", component_timing + 3},
                                    {"look_alike", component_false_lock},
                                    {"slip", component_slip},
                                    {"near_miss", component_timing_error},
                                    {"landing", component_peak_shift},
                                    {"turn", component_residual_cfo},
                                    {"lobe", component_sidelobe},
                                    {"plain", component_plain}};
  module.def("weighted_draws", [](const Link& link, double snr_db, const BoundOptions& bound,
                                  int component, int packets, const Run& run) {
    return to_array(released(run, bound, [&](const BoundOptions& options) {
      return weighted_draws(link, snr_db, options, component, packets);
    }));
  });
  module.def("average_without", [](const Link& link, double snr_db, const BoundOptions& bound,
                                   std::optional<double> rtol, const std::vector<int>& components,
                                   bool checked, const Run& run) {
    return released(run, bound, [&](const BoundOptions& options) {
      ComponentSet left_out;
      for (const int component : components) left_out.set(component);
      Workers workers(options);
      if (options.time_limit) workers.limit_time(*options.time_limit);
      Averager averager(point_of(link, snr_db, options, workers), options.sampler, options.s,
                        Random(options.seed), workers, left_out);
      try {
        averager.tune();
      } catch (const OutOfTime&) {
        return averager.unmeasured();
      }
      Goal goal = {rtol.value_or(1), std::nullopt, options.max_samples};
      if (!rtol) goal.samples = options.max_samples;
      return checked ? averager.measure_and_check(goal) : averager.measure(goal);
    });
  });
}

}  // namespace syncbound::bindings
