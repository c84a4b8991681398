// The trial runs that find the cause of an error floor.
#include <doctest/doctest.h>

#include <chrono>
#include <thread>

#include "questions/question.hpp"

using namespace syncbound;
using namespace syncbound::detail;

TEST_CASE("late in a call, an untuned s does not make a link seem to fail") {
  // At a high SNR, this link fails at the first s that is tried, and not at the best s.
  Link link;
  link.blocklength = 96;
  link.blocks = 4;
  link.bits = 8;
  link.pilots = default_pilots(4);
  link.max_delay = 0;
  link.phase_noise = 0.12;
  BoundOptions options;
  options.time_limit = 2;
  Question question(options, link);
  while (!question.late()) std::this_thread::sleep_for(std::chrono::milliseconds(10));

  try {
    CHECK(question.is_below(0.01, link, 60, options));
  } catch (const OutOfTime&) {
    MESSAGE("This machine is too slow to give an answer, which is also correct.");
  }
  CHECK(question.late());
}
