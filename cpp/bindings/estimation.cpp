#include "common.hpp"
#include "model/link.hpp"
#include "model/link_checks.hpp"
#include "python_reader.hpp"
#include "receiver/bursts/peak_doubt.hpp"

namespace syncbound::bindings {

namespace {

// The search takes all that it shares with `synchronize` from a Receiver.
py::tuple find_bursts_in(const py::object& read, std::int64_t size, const Array<Complex>& pilots,
                         const Receiver& receiver, BurstOptions options, const Run& run) {
  options.antennas = receiver.antennas;
  options.max_frequency_offset = receiver.max_frequency_offset;
  options.pulse = receiver.pulse;
  options.roll_off = receiver.roll_off;
  options.pilot_places = receiver.pilot_places;
  FoundBursts found = released(run, options, [&, sent = view(pilots)](const BurstOptions& all) {
    return find_bursts(PythonReader{read.ptr()}, size, sent, all);
  });
  py::list bursts;
  for (const Burst& burst : found.bursts) {
    bursts.append(py::make_tuple(burst.gain, burst.delay, burst.frequency, burst.snr_db,
                                 burst.score, burst.time, burst.at_edge));
  }
  return py::make_tuple(bursts, found.threshold, found.real_threshold,
                        to_array(std::move(found.scores)), found.stretch, found.warnings);
}

}  // namespace

void bind_estimation(py::module_& module) {
  py::class_<Receiver>(module, "Receiver")
      .def(py::init())
      .def_readwrite("blocks", &Receiver::blocks)
      .def_readwrite("upsampling", &Receiver::upsampling)
      .def_readwrite("max_delay", &Receiver::max_delay)
      .def_readwrite("joint", &Receiver::joint)
      .def_readwrite("antennas", &Receiver::antennas)
      .def_readwrite("max_frequency_offset", &Receiver::max_frequency_offset)
      .def_readwrite("pulse", &Receiver::pulse)
      .def_readwrite("roll_off", &Receiver::roll_off)
      .def_readwrite("pilot_places", &Receiver::pilot_places);
  module.def("receiver_of", detail::receiver_of);
  module.def("delay_intervals", detail::delay_intervals);

  module.def("window", [](const Array<Complex>& pilots, const Receiver& receiver) {
    detail::check_sent_pilots(view(pilots));
    detail::check_receiver(static_cast<int>(pilots.size()), receiver);
    return detail::window_size(static_cast<int>(pilots.size()), receiver);
  });

  module.def("detection_threshold", [](const Link& link) {
    return released({1, py::none()}, RunOptions{},
                    [&](const RunOptions& options) { return detection_threshold(link, options); });
  });

  module.def("receive_pilots", [](const Link& link, double snr_db, std::int64_t count,
                                  std::uint64_t seed, const Run& run) {
    ReceivedPilots result =
        released(run, ReceiveOptions{{}, seed}, [&](const ReceiveOptions& options) {
          return receive_pilots(link, snr_db, count, options);
        });
    return py::make_tuple(to_array(std::move(result.samples)), to_array(std::move(result.gain)),
                          to_array(std::move(result.delay)), to_array(std::move(result.pilots)),
                          to_array(std::move(result.frequency)), result.window);
  });

  module.def("synchronize", [](const Array<Complex>& samples, const Array<Complex>& pilots,
                               const Receiver& receiver, bool is_recording, const Run& run) {
    std::string doubt;
    Synchronization result =
        released(run, RunOptions{},
                 [&, from = view(samples), sent = view(pilots)](const RunOptions& options) {
                   Synchronization peak = synchronize(from, sent, receiver, options);
                   if (is_recording) doubt = detail::doubt_about_peak(from, sent, receiver, peak);
                   return peak;
                 });
    return py::make_tuple(to_array(std::move(result.delay)), to_array(std::move(result.gain)),
                          to_array(std::move(result.metric)), to_array(std::move(result.frequency)),
                          doubt);
  });

  py::class_<BurstOptions>(module, "BurstOptions")
      .def(py::init())
      .def_readwrite("upsampling", &BurstOptions::upsampling)
      .def_readwrite("false_alarm", &BurstOptions::false_alarm)
      .def_readwrite("length", &BurstOptions::length)
      .def_readwrite("max_delay", &BurstOptions::max_delay);
  module.def("find_bursts", find_bursts_in);

  module.def(
      "cramer_rao", [](const Array<Complex>& pilots, const Array<Complex>& gain,
                       const Array<double>& delay, const Receiver& receiver, const Run& run) {
        CramerRao result = released(run, RunOptions{},
                                    [&, sent = view(pilots), gains = view(gain),
                                     delays = view(delay)](const RunOptions& options) {
                                      return cramer_rao(sent, gains, delays, receiver, options);
                                    });
        return py::make_tuple(to_array(std::move(result.delay)), to_array(std::move(result.gain)),
                              to_array(std::move(result.fisher)),
                              to_array(std::move(result.frequency)), result.parameters);
      });

  module.def("estimation_error", [](const Link& link, double snr_db, std::int64_t samples,
                                    std::uint64_t seed, const Run& run) {
    const EstimationError error = released(
        run, EstimationOptions{{}, samples, seed},
        [&](const EstimationOptions& options) { return estimation_error(link, snr_db, options); });
    return std::vector{error.delay_mse,
                       error.gain_mse,
                       error.delay_crb,
                       error.gain_crb,
                       error.slip_probability,
                       error.delay_mse_std_error,
                       error.gain_mse_std_error,
                       error.slip_probability_std_error,
                       snr_db,
                       error.frequency_mse,
                       error.frequency_mse_std_error,
                       error.frequency_crb};
  });
}

}  // namespace syncbound::bindings
