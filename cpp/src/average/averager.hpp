// The average of a bound over a link's channels: first tuned on trial runs, then measured on fresh
// draws with the tuning held fixed, which keeps the measurement unbiased.
#pragma once

#include <optional>
#include <syncbound/error_probability.hpp>

#include "average/tally.hpp"
#include "average/trial.hpp"

namespace syncbound::detail {

// When a measurement ends.
struct Goal {
  double rtol;
  std::optional<std::int64_t> samples;
  std::int64_t max_samples;
};

void check_goal(const Goal& goal);

// How long trial runs go on.
struct Schedule {
  int least_rounds;
  bool quick;         // The first usable trial will do.
  int least_packets;  // in that trial
};

class Averager {
 public:
  // Without `s`, it is optimised.
  Averager(const Link& link, const Bound& bound, double snr_db, std::optional<double> s,
           Random random, Workers& workers);
  Averager(const Averager&) = delete;  // The crews point at the scene and the design.
  Averager& operator=(const Averager&) = delete;
  ~Averager() = default;

  [[nodiscard]] const Scene& scene() const { return scene_; }
  [[nodiscard]] const Design& design() const { return design_; }

  // These keep what has been learned as a start, if the change is small enough.
  void move_to(double snr_db);
  void set_bits(int bits);
  void adopt(const Design& design);

  // Trial runs until the design and s have settled. `quick` stops at the first usable one.
  Rough tune(bool quick = false);

  // A rough estimate with the design as it is. Equal keys give the same random numbers.
  Rough probe(std::uint64_t key);

  Estimate measure(const Goal& goal);

  // With no importance sampling: the paper's Algorithm 2.
  Estimate measure_plainly(const Goal& goal);

 private:
  [[nodiscard]] bool certain() const;
  [[nodiscard]] int trial_size() const;
  [[nodiscard]] int smallest_trial() const;
  [[nodiscard]] int largest_trial() const;
  [[nodiscard]] Bound trial_bound() const;
  void restart();
  void warm_up();
  Trial next_trial(int packets);
  double learn_from(const Trial& trial, bool move_s);  // Returns how far log s moved.
  Rough settle(const Schedule& schedule);
  void refine(const Goal& goal);
  double evaluate_steady(Method method, double s);
  Estimate measure_steady();
  Estimate sample(const Goal& goal);
  Tally run_units(Crew& crew, const Random& random, std::int64_t first_unit, std::int64_t packets,
                  int unit);

  Scene scene_;
  Design design_;
  std::optional<double> fixed_s_;
  Random random_;
  Workers* workers_;
  std::optional<Crew> crew_;
  std::uint64_t runs_ = 0;
  int last_trial_ = 0;  // its packets
  double yield_ = 1;    // and its effective failures for each of them
  bool cold_ = true;
};

}  // namespace syncbound::detail
