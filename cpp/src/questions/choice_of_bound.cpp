#include "questions/choice_of_bound.hpp"

#include "bound/evaluation.hpp"
#include "model/link.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr const char* bound_names[] = {"rcus", "rcu", "converse", "normal_approximation", "outage"};
constexpr const char* method_names[] = {"saddlepoint", "normal", "monte_carlo", "exact"};

void check_method(const BoundOptions& options, const std::string& with_bound) {
  // The bounds other than RCUs have only one method. The caller may name that method for the RCU
  // bound and for the converse, and must otherwise keep the default.
  const Method method = options.method;
  if (method == Method::saddlepoint ||
      (options.bound == Bound::rcu && method == Method::monte_carlo) ||
      (options.bound == Bound::converse && method == Method::exact))
    return;
  const bool meant_other_bound =
      method == Method::normal && options.bound != Bound::normal_approximation;
  refuse("method", std::string("'") + method_names[static_cast<int>(method)] + "'",
         "left at its default" + with_bound + ", which has one way to be evaluated; the bound " +
             (meant_other_bound ? "'normal_approximation' is Polyanskiy, Poor and Verdu's, and "
                                : "") +
             "'rcus' takes any method");
}

// With this tracker, each codeword has its own channel estimates, and the data must be drawn.
void check_code_tracker(const BoundOptions& options) {
  if (options.bound == Bound::rcu) {
    refuse("bound", "'rcu'",
           "'rcus' with the tracking 'code', whose competing codewords each have their own channel "
           "estimates; the tracking 'pilots' has the bound 'rcu'");
  }
  if (options.method == Method::exact || options.method == Method::normal) {
    refuse("method", std::string("'") + method_names[static_cast<int>(options.method)] + "'",
           "left at its default or 'monte_carlo' with the tracking 'code', which has no generating "
           "function: both draw the data and the noise, and are exact");
  }
}

}  // namespace

bool has_converse(const Link& link) {
  return link.codebook == Codebook::gaussian ? !has_selective_fading(link)
                                             : Alphabet(link).binary();
}

void check_bound(const Link& link, const BoundOptions& options) {
  const Bound bound = options.bound;
  check_count("bound", static_cast<int>(bound), 0, static_cast<int>(Bound::outage));
  check_count("method", static_cast<int>(options.method), 0, static_cast<int>(Method::exact));
  if (options.sampler == Sampler::tilted && needs_general_sampler(link_for_bound(link, bound))) {
    refuse("sampler", "'tilted'",
           "'auto', 'general' or 'plain' on a moving channel, with a delay spread or a tracker, or "
           "with a max_frequency_offset above " +
               show(limit::narrow_offset));
  }
  if (learns_from_data(link) && !is_ideal(bound)) check_code_tracker(options);
  if (bound == Bound::rcus) {
    if (options.method == Method::exact)
      check_exact(link, has_timing_errors(link), has_frequency_offset(link));
    return;
  }
  const std::string with_bound =
      std::string(" with the bound '") + bound_names[static_cast<int>(bound)] + "'";
  check_method(options, with_bound);
  if (options.s) refuse("s", show(*options.s), "unset" + with_bound + ": only 'rcus' has an s");
  if (!is_ideal(bound)) return;
  const std::string ideal =
      "unset" + with_bound + ", whose receiver is ideal and needs no pilots: use 'rcus' or 'rcu'";
  if (options.optimize_pilots || !options.pilot_counts.empty())
    refuse("optimize_pilots", "set", ideal);
  if (options.synchronizer) refuse("synchronizer", "set", ideal);
  if (bound == Bound::converse && !has_converse(link)) {
    if (link.codebook == Codebook::gaussian) {
      const bool moves = has_doppler(link);
      refuse(moves ? "doppler" : "delay_spread", show(moves ? link.doppler : link.delay_spread),
             "0 for the converse of a Gaussian codebook, which needs one gain for each block; the "
             "bounds 'outage' and 'normal_approximation' take any");
    }
    refuse("constellation", "one of " + std::to_string(link.constellation.size()) + " points",
           "'bpsk' or 'qpsk' for the converse, or 'gaussian', whose converse holds for any code "
           "of fixed energy; the bound 'normal_approximation' takes any constellation");
  }
}

Link link_for_bound(const Link& link, Bound bound) {
  if (!is_ideal(bound)) return link;
  Link ideal;
  ideal.blocklength = link.blocklength;
  ideal.blocks = link.blocks;
  ideal.bits = link.bits;
  ideal.sync = Sync::perfect;
  ideal.constellation = link.constellation;
  ideal.codebook = link.codebook;
  ideal.antennas = link.antennas;
  ideal.rician_k = link.rician_k;
  ideal.doppler = link.doppler;
  ideal.subcarriers = link.subcarriers;
  ideal.cyclic_prefix = link.cyclic_prefix;
  ideal.delay_spread = link.delay_spread;
  ideal.delay_profile = link.delay_profile;
  ideal.delay_taps = link.delay_taps;
  return ideal;
}

}  // namespace syncbound::detail
