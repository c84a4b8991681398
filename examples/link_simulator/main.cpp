// Prints the packet error rate of a real code beside syncbound's bound for the same link.
#include <algorithm>
#include <cstdio>
#include <exception>
#include <sstream>
#include <stdexcept>
#include <string>
#include <syncbound/syncbound.hpp>
#include <thread>
#include <vector>

#include "correlator.hpp"
#include "moving_transceiver.hpp"
#include "simulation.hpp"
#include "still_transceiver.hpp"

namespace {

constexpr const char* usage =
    "usage: link_simulator [--errors N] [--max-packets N] [--threads N] [--seed N]\n"
    "                      [--rtol X] [--correlator | --tracking pilots|code] [SNR_DB ...]\n";

struct Arguments {
  SimulationOptions simulation;
  std::vector<double> snrs_db;
  double rtol = syncbound::ErrorOptions().rtol;
  syncbound::Tracking tracking = syncbound::Tracking::none;  // A tracker selects the moving link.
  bool correlator = false;
  bool help = false;
};

template <class Number>
Number parse(const std::string& name, const std::string& text, Number low, Number high) {
  std::istringstream stream(text);
  Number value = 0;
  if (stream >> value && stream.eof() && low <= value && value <= high) return value;
  std::ostringstream message;
  message << name << " is '" << text << "', but must be from " << low << " to " << high;
  throw std::invalid_argument(message.str());
}

syncbound::Tracking parse_tracking(const std::string& text) {
  if (text == "pilots") return syncbound::Tracking::pilots;
  if (text == "code") return syncbound::Tracking::code;
  throw std::invalid_argument("--tracking is '" + text + "', but must be pilots or code");
}

Arguments read(const std::vector<std::string>& words) {
  constexpr std::int64_t max_count = 1'000'000'000;
  Arguments arguments;
  SimulationOptions& simulation = arguments.simulation;
  simulation.threads = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
  for (auto word = words.begin(); word != words.end();) {
    const std::string& name = *word++;
    const auto value = [&] { return word == words.end() ? std::string() : *word++; };
    if (name == "--help" || name == "-h") {
      arguments.help = true;
    } else if (name == "--correlator") {
      arguments.correlator = true;
    } else if (name == "--tracking") {
      arguments.tracking = parse_tracking(value());
    } else if (name == "--rtol") {
      arguments.rtol = parse(name, value(), 0.001, 0.5);
    } else if (name == "--errors") {
      simulation.errors = parse<std::int64_t>(name, value(), 1, max_count);
    } else if (name == "--max-packets") {
      simulation.max_packets = parse<std::int64_t>(name, value(), 1, max_count);
    } else if (name == "--threads") {
      simulation.threads = parse(name, value(), 1, 1024);
    } else if (name == "--seed") {
      simulation.seed = parse<std::uint32_t>(name, value(), 0, max_count);
    } else if (name.rfind("--", 0) == 0) {
      throw std::invalid_argument("there is no option " + name);
    } else {
      arguments.snrs_db.push_back(parse("SNR_DB", name, -40.0, 60.0));
    }
  }
  if (arguments.correlator && arguments.tracking != syncbound::Tracking::none) {
    throw std::invalid_argument(
        "--correlator cannot be used with --tracking, whose receiver knows the delay");
  }
  if (arguments.snrs_db.empty()) arguments.snrs_db = {-6, -4, -2, 0, 2, 4};
  return arguments;
}

syncbound::Estimate compute(syncbound::Bound bound, const syncbound::Link& link, double snr_db,
                            syncbound::ErrorOptions options) {
  options.bound = bound;
  syncbound::Estimate estimate = syncbound::error_probability(link, snr_db, options);
  if (!estimate.converged) std::fprintf(stderr, "warning: %s\n", estimate.warning.c_str());
  return estimate;
}

void print_table(const Arguments& arguments) {
  const bool moving = arguments.tracking != syncbound::Tracking::none;
  const syncbound::Link link = moving ? moving_link(arguments.tracking) : still_link();
  syncbound::ErrorOptions options;
  options.threads = arguments.simulation.threads;
  options.rtol = arguments.rtol;
  // With --correlator, the bound and the simulation use the same custom synchronizer.
  if (arguments.correlator) options.synchronizer = Correlator{link};

  std::printf("%6s %9s %7s %10s %10s %10s %10s %15s", "snr_db", "packets", "errors", "per",
              "per_low", "per_high", "bound", "bound_std_error");
  if (moving) std::printf(" %10s %18s %8s", "converse", "converse_std_error", "tracking");
  std::printf("\n");
  for (const double snr_db : arguments.snrs_db) {
    const syncbound::Estimate bound = compute(syncbound::Bound::rcus, link, snr_db, options);
    const Transceiver transceiver = moving ? moving_transceiver(link, snr_db)
                                           : still_transceiver(link, snr_db, options.synchronizer);
    const ErrorCount count = simulate(transceiver, snr_db, arguments.simulation);
    std::printf("%6g %9lld %7lld %10.3e %10.3e %10.3e %10.3e %15.1e", snr_db,
                static_cast<long long>(count.packets), static_cast<long long>(count.errors),
                count.rate(), count.interval().low, count.interval().high, bound.value,
                bound.std_error);
    if (moving) {
      const syncbound::Estimate converse =
          compute(syncbound::Bound::converse, link, snr_db, options);
      std::printf(" %10.3e %18.1e %8s", converse.value, converse.std_error,
                  link.tracking == syncbound::Tracking::code ? "code" : "pilots");
    }
    std::printf("\n");
    std::fflush(stdout);
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const Arguments arguments = read({argv + 1, argv + argc});
    if (arguments.help) {
      std::fputs(usage, stdout);
    } else {
      print_table(arguments);
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "link_simulator: %s\n%s", error.what(), usage);
    return 2;
  }
}
