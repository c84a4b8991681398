// Tests everything that involves more than one thread. CI also runs this under ThreadSanitizer.
#include <future>
#include <thread>
#include <tuple>
#include <vector>

#include "support.hpp"

namespace {

template <class Options>
Options with_threads(int threads) {
  Options options;
  options.threads = threads;
  return options;
}

auto average(int threads, sb::Sync sync = sb::Sync::joint) {
  sb::Link link = make_link(96, 2, 7, 10);
  link.sync = sync;
  auto options = with_threads<sb::ErrorOptions>(threads);
  options.samples = 2000;
  const sb::Estimate estimate = sb::error_probability(link, 3, options);
  return std::tuple(estimate.value, estimate.std_error, estimate.s);
}

// Starts far more work than any test could wait for, so that only the callback can end it.
template <class Callback>
void run_until_stopped(const Callback& callback) {
  auto options = with_threads<sb::ErrorOptions>(3);
  options.s = 1;
  options.samples = 1'000'000'000'000;
  options.progress = callback;
  sb::error_probability(make_link(), 3, options);
}

}  // namespace

TEST_CASE("averages are the same on any number of threads") {
  CHECK(average(1) == average(3));
  CHECK(average(1, sb::Sync::per_block) == average(3, sb::Sync::per_block));
}

TEST_CASE("the general sampler gives the same value on any number of threads") {
  const auto value = [](int threads) {
    sb::Link link = make_link(24, 1, 3, 4);
    link.sync = sb::Sync::known_delay;
    auto options = with_threads<sb::ErrorOptions>(threads);
    options.s = 0.5;
    options.sampler = sb::Sampler::general;
    options.samples = 30'000;
    return sb::error_probability(link, 40, options).value;
  };
  CHECK(value(1) == value(3));
}

TEST_CASE("a time limit stops every thread, and the call still answers") {
  auto options = with_threads<sb::ErrorOptions>(3);
  options.samples = 1'000'000'000'000;
  options.time_limit = 0.5;
  const sb::Estimate estimate = sb::error_probability(make_link(96, 2, 7, 10), 3, options);
  CHECK(estimate.cut_short);
  CHECK(estimate.interval.low <= estimate.value);
  CHECK(estimate.value <= estimate.interval.high);
}

TEST_CASE("batches are the same on any number of threads") {
  const sb::Link link = make_link();
  const auto chain = [&](int threads) {
    const auto received =
        sb::receive_pilots(link, 0, 500, with_threads<sb::ReceiveOptions>(threads));
    const auto run = with_threads<sb::RunOptions>(threads);
    const auto found = sb::synchronize(received.samples, received.pilots, receiver_for(link), run);
    std::vector<double> timing_error = found.delay;
    for (std::size_t k = 0; k < timing_error.size(); ++k) timing_error[k] -= received.delay[k];
    auto estimation = with_threads<sb::EstimationOptions>(threads);
    estimation.samples = 500;
    return std::tuple(
        sb::conditional_error(link, 0, received.gain, found.gain, timing_error, 0.5,
                              with_threads<sb::ConditionalOptions>(threads)),
        sb::cramer_rao(received.pilots, received.gain, received.delay, receiver_for(link), run)
            .fisher,
        sb::estimation_error(link, 0, estimation).delay_mse);
  };
  CHECK(chain(1) == chain(3));
}

TEST_CASE("several threads may call the library at once") {
  auto first = std::async(std::launch::async, [] { return average(2); });
  const auto second = average(2);
  CHECK(first.get() == second);
}

TEST_CASE("threads may copy one Synchronizer, and run their copies at once") {
  const sb::Link link = make_link();
  const sb::ReceivedPilots received = sb::receive_pilots(link, 0, 1);
  const sb::Synchronizer prototype(received.pilots, receiver_for(link));
  const auto work = [&] {
    sb::Synchronizer own = prototype;
    std::vector<double> delay(link.blocks);
    std::vector<sb::Complex> gain(link.blocks);
    for (int call = 0; call < 100; ++call) own(received.samples, delay, gain);
    return gain;
  };
  auto first = std::async(std::launch::async, work);
  auto second = std::async(std::launch::async, work);
  const auto expected = sb::synchronize(received.samples, received.pilots, receiver_for(link)).gain;
  CHECK(first.get() == expected);
  CHECK(second.get() == expected);
}

TEST_CASE("threads share the pieces of a recording") {
  const std::vector<sb::Complex> pilots = sb::default_pilots(15);
  std::vector<sb::Complex> samples(135'000);  // This is just over one piece.
  for (const std::size_t start : {1000, 134'000}) {
    for (std::size_t k = 0; k < 5 * pilots.size(); ++k) samples[start + k] = pilots[k / 5];
  }
  const sb::FoundBursts found = sb::find_bursts(samples, pilots, with_threads<sb::BurstOptions>(2));
  REQUIRE(found.bursts.size() == 2);
  CHECK(found.bursts[1].delay == near(26'800, 1e-5));
}

TEST_CASE("progress is reported on the calling thread, never decreases, and can cancel the call") {
  const std::thread::id caller = std::this_thread::get_id();
  std::int64_t done = 0;
  int calls = 0;
  const auto watch = [&](const sb::Progress& progress) {
    CHECK(std::this_thread::get_id() == caller);
    CHECK(progress.done >= done);
    CHECK(progress.expected >= progress.done);
    done = progress.done;
    return ++calls < 3 || done == 0;
  };
  CHECK_THROWS_AS(run_until_stopped(watch), sb::Cancelled);
}

TEST_CASE("an exception from the callback reaches the caller") {
  const auto fail = [](const sb::Progress& /*progress*/) -> bool {
    throw std::range_error("mine");
  };
  CHECK_THROWS_WITH_AS(run_until_stopped(fail), "mine", std::range_error);
}

TEST_CASE("a negative thread count is refused") { CHECK_REFUSED(average(-1), "threads"); }
