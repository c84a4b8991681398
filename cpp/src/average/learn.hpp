// Fits a Design to the failures of a trial run. Every recipe and tilt keeps a share of the draws,
// so a way of failing that one trial missed can still turn up in the next, or in the result.
#pragma once

#include "average/trial.hpp"

namespace syncbound::detail {

// The link's own law alone: the paper's Algorithm 2.
Design plain_design(const Scene& scene, double s);

Design first_design(const Scene& scene, double s);

// Sets the parts of a design that follow from its other parts and from the scene.
void complete_design(const Scene& scene, Design& design);

void learn(const Scene& scene, const Trial& trial, Design& design, Workers& workers);

// The zeta that minimises the Chernoff bound on the average over channels.
double best_pool_zeta(const Scene& scene, Design& design, Crew& crew, int blocks,
                      const Random& random);

}  // namespace syncbound::detail
