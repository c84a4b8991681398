/// @file
/// The loss budget, which shows how many dB each part of a link costs. It starts from the converse
/// for an ideal receiver, adds one impairment at a time, and finds the required SNR after each.
#pragma once

#include <string>
#include <syncbound/search.hpp>
#include <vector>

namespace syncbound {

/// One step of a budget: the required SNR of the step's own `link`. If the target is below an error
/// floor, `warning` gives the cause of the floor.
struct BudgetStep : RequiredSnr {
  /// What the step adds. The names, in their order, are:
  /// - `"converse"`: the limit for any code with an ideal receiver.
  /// - `"random_code"`: the achievability bound in place of the converse.
  /// - `"pilots"`: the pilot overhead.
  /// - `"gain"`: channel estimation. The earlier steps have perfect CSI of the moving channel, so
  ///   this step includes the cost of following the Doppler.
  /// - `"timing"`: timing synchronization.
  /// - `"frequency"`: the carrier frequency offset (CFO).
  /// - `"drift"`: the drift of the CFO.
  /// - `"phase_noise"`: the oscillator's phase noise.
  /// - `"detection"`: missed detection.
  std::string name;
  /// The increase in required SNR over the previous step. It is 0 for the first step, and if both
  /// SNRs are the same infinity.
  double loss_db = 0;
  /// The standard error of `loss_db`.
  double loss_std_error_db = 0;
};

/// A change to the link that `loss_budget` has tried. Its gain is rough: it comes from short trial
/// runs, and has no cross-check. To confirm a gain, call `required_snr` on `link`.
struct Remedy {
  /// The change in words, such as `"tracking 'code'"` or `"2 antennas"`.
  std::string change;
  /// The link with that change.
  Link link;
  /// The decrease in the required SNR. It is negative if the change makes the link worse, and
  /// infinite if only one of the two links can reach the target.
  double gain_db = 0;
  /// The standard error of `gain_db`.
  double std_error_db = 0;
};

/// The result of `loss_budget`.
struct LossBudget {
  /// The steps that apply to the link. The last step is the link itself.
  std::vector<BudgetStep> steps;
  /// Whether every step converged.
  bool converged = false;
  /// The name of the step after `"random_code"` with the largest loss. It is empty if none of those
  /// steps has a loss.
  std::string largest_loss;
  /// Advice on what usually reduces that loss.
  std::string remedy;
  /// The changes that were tried, best first. The list is empty without `SnrOptions::remedies`.
  std::vector<Remedy> remedies = {};
};

/// Returns the link's loss budget at a target error probability. Each step is a call of
/// `required_snr` with these options, whose `bound` must be RCUs or RCU. If the pilots are
/// optimised, that is done for the link itself, and the earlier steps use the same pilot count. The
/// loss of a step depends on which steps came before it.
SYNCBOUND_API LossBudget loss_budget(const Link& link, double target,
                                     const SnrOptions& options = {});

}  // namespace syncbound
