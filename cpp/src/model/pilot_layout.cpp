// The public function pilot_layout(), which lists the pilots of a burst as a standard gives them.
#include <syncbound/link.hpp>

#include "support/check.hpp"

namespace syncbound {

std::vector<int> pilot_layout(int length, int preamble, int postamble, std::optional<int> period,
                              int block) {
  using namespace detail;
  check_count("length", length, 1, limit::blocklength);
  check_count("preamble", preamble, 0, length);
  if (postamble < 0 || postamble > length - preamble) {
    refuse("postamble", std::to_string(postamble),
           "from 0 to the " + std::to_string(length - preamble) + " symbols after the preamble");
  }
  if (period) {
    check_count("period", *period, 1, limit::blocklength);
    check_count("block", block, 1, *period);
  } else if (block != 1) {
    refuse("block", std::to_string(block), "1 unless a period is given");
  }

  std::vector<int> indices;
  const auto add_pilots = [&indices](int count, int end) {
    for (int index = end - count; index < end; ++index) indices.push_back(index);
  };
  add_pilots(preamble, preamble);
  if (period) {
    for (int end = preamble + *period; end <= length - postamble; end += *period)
      add_pilots(block, end);
  }
  add_pilots(postamble, length);
  return indices;
}

}  // namespace syncbound
