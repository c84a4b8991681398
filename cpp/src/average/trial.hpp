// A trial run: packets that are kept, to learn from. None of them enters a reported value.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "average/sampler.hpp"

namespace syncbound::detail {

// The threads of a call, each with its own working memory for one scene.
class Crew {
 public:
  struct Member {
    Sampler sampler;
    Scorer scorer;
    Drawn drawn;
    bool fresh = false;
  };
  using Task = std::function<void(std::int64_t index, Member& member)>;

  Crew(const Scene& scene, const Design& design, Bound bound, Workers& workers);

  // The members see the scene and the design as they are at this call.
  void run(std::int64_t tasks, const Task& task);

  [[nodiscard]] Workers& workers() const { return *workers_; }

 private:
  const Scene* scene_;
  const Design* design_;
  Bound bound_;
  Workers* workers_;
  std::vector<std::unique_ptr<Member>> members_;
};

// A rough estimate, as a log with its standard error.
struct Rough {
  double log_value = -infinity;
  double error = infinity;
  double failures = 0;  // the effective sample size
};

// exp(logs), with the `clipped` largest cut down to the next, scaled to add up to 1.
std::vector<double> clipped_weights(const std::vector<double>& logs, int clipped);

struct Trial {
  Trial(const Scene& scene, const Design& design, Crew& crew, int packets, const Random& random);

  [[nodiscard]] int size() const { return length(log_terms); }

  // Each packet's weight for learning; they add up to 1. The largest are cut down to a common
  // size, so that a few dozen packets count even while the proposal is still far off.
  std::vector<double> emphasis;

  std::vector<Drawn> batches;
  std::vector<double> log_terms;  // of weight * error probability
  std::vector<double> zetas;
  Rough rough;
};

}  // namespace syncbound::detail
