#include "sampling/hand_over.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// Two estimates that differ by more nats than this clearly disagree.
constexpr double clear_disagreement = 1.5;

// A survey with few runs can predict little work just because it has missed the failures that are
// hard to find. So a survey of this later stage must confirm the first one.
constexpr int confirming_stage = 4;

}  // namespace

bool should_hand_over(const Measurement& measurement, double log_trial_value, const Goal& goal,
                      GeneralSampler& general) {
  const double log_measured = std::log(measurement.diagnosis().estimate.value);
  const auto allowed = static_cast<double>(goal.allowed());
  const auto favours_general = [&](const GeneralTrial& survey) {
    const double packets = general.packets_for(goal.rtol);
    const double log_ratio = survey.rough.log_value - log_measured;
    const bool finds_as_much = log_ratio >= -clear_disagreement;
    const bool finds_more = log_ratio > clear_disagreement && packets < allowed;
    const bool is_quicker =
        hand_over_speedup * packets * general.packet_cost() < measurement.remaining_cost();
    const bool alone_can_finish =
        !measurement.can_finish() && hand_over_speedup * packets < allowed;
    return finds_as_much && (finds_more || is_quicker || alone_can_finish);
  };
  return favours_general(general.first_survey(std::max(log_measured, log_trial_value))) &&
         favours_general(general.further_survey(confirming_stage));
}

}  // namespace syncbound::detail
