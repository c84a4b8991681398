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
#include "simulation.hpp"

namespace {

constexpr const char* usage =
    "usage: link_simulator [--errors N] [--max-packets N] [--threads N] [--seed N]\n"
    "                      [--correlator] [SNR_DB ...]\n";

struct Arguments {
  SimulationOptions simulation;
  std::vector<double> snrs_db;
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
  if (arguments.snrs_db.empty()) arguments.snrs_db = {-6, -4, -2, 0, 2, 4};
  return arguments;
}

void print_table(const Arguments& arguments) {
  syncbound::Link link;
  link.blocklength = 288;
  link.blocks = 4;
  link.pilots = syncbound::default_pilots(15);
  link.bits = 30;
  syncbound::ErrorOptions options;
  SimulationOptions simulation = arguments.simulation;
  options.threads = simulation.threads;
  // With --correlator, the bound and the simulation use the same custom synchronizer.
  if (arguments.correlator) options.synchronizer = simulation.synchronizer = Correlator{link};

  std::printf("%6s %9s %7s %10s %10s %10s %10s %15s\n", "snr_db", "packets", "errors", "per",
              "per_low", "per_high", "bound", "bound_std_error");
  for (const double snr_db : arguments.snrs_db) {
    const syncbound::Estimate bound = syncbound::error_probability(link, snr_db, options);
    if (!bound.converged) std::fprintf(stderr, "warning: %s\n", bound.warning.c_str());
    const ErrorCount count = simulate(link, snr_db, simulation);
    std::printf("%6g %9lld %7lld %10.3e %10.3e %10.3e %10.3e %15.1e\n", snr_db,
                static_cast<long long>(count.packets), static_cast<long long>(count.errors),
                count.rate(), count.interval().low, count.interval().high, bound.value,
                bound.std_error);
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
