// The advice that a loss budget gives about its largest loss.
#pragma once

#include <string>
#include <syncbound/loss_budget.hpp>

namespace syncbound::detail {

// Says what usually lowers the loss of `step`. `full_link` is the link of the budget's last step.
std::string advice_for(const BudgetStep& step, const Link& full_link);

}  // namespace syncbound::detail
