// The changes to a link that a loss budget tries, and the rough measurement of their gains.
#pragma once

#include <optional>
#include <syncbound/loss_budget.hpp>

namespace syncbound::detail {

// Returns the changes that an engineer could make, without their gains. Those that the link's
// checks or the options refuse are left out.
std::vector<Remedy> possible_remedies(const Link& link, const SnrOptions& options);

// Fills in the remedy's gain over `baseline`. Returns false if the remedy turns out to be refused,
// or if the time runs out before there is a result.
bool measure_gain(Remedy& remedy, const RequiredSnr& baseline, double target, SnrOptions options);

}  // namespace syncbound::detail
