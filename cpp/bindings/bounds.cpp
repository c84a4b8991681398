#include "common.hpp"
#include "python_synchronizer.hpp"

namespace syncbound::bindings {
namespace {

void bind_results(py::module_& module) {
  py::class_<Estimate>(module, "Estimate")
      .def_readonly("value", &Estimate::value)
      .def_readonly("std_error", &Estimate::std_error)
      .def_property_readonly("low", [](const Estimate& estimate) { return estimate.interval.low; })
      .def_property_readonly("high",
                             [](const Estimate& estimate) { return estimate.interval.high; })
      .def_readonly("converged", &Estimate::converged)
      .def_readonly("s", &Estimate::s)
      .def_readonly("samples", &Estimate::samples)
      .def_readonly("slip_share", &Estimate::slip_share)
      .def_readonly("miss_share", &Estimate::miss_share)
      .def_readonly("link", &Estimate::link)
      .def_readonly("sampler", &Estimate::sampler)
      .def_readonly("check", &Estimate::check)
      .def_readonly("cut_short", &Estimate::cut_short)
      .def_readonly("warning", &Estimate::warning);
  py::class_<RequiredSnr>(module, "RequiredSnr")
      .def_readonly("snr_db", &RequiredSnr::snr_db)
      .def_readonly("std_error_db", &RequiredSnr::std_error_db)
      .def_readonly("converged", &RequiredSnr::converged)
      .def_readonly("estimate", &RequiredSnr::estimate)
      .def_readonly("warning", &RequiredSnr::warning);
  py::class_<BudgetStep, RequiredSnr>(module, "BudgetStep")
      .def_readonly("name", &BudgetStep::name)
      .def_readonly("loss_db", &BudgetStep::loss_db)
      .def_readonly("loss_std_error_db", &BudgetStep::loss_std_error_db);
  py::class_<Remedy>(module, "Remedy")
      .def_readonly("change", &Remedy::change)
      .def_readonly("link", &Remedy::link)
      .def_readonly("gain_db", &Remedy::gain_db)
      .def_readonly("std_error_db", &Remedy::std_error_db);
  py::class_<LossBudget>(module, "LossBudget")
      .def_readonly("remedies", &LossBudget::remedies)
      .def_readonly("steps", &LossBudget::steps)
      .def_readonly("converged", &LossBudget::converged)
      .def_readonly("largest_loss", &LossBudget::largest_loss)
      .def_readonly("remedy", &LossBudget::remedy);
  py::class_<MaxBits>(module, "MaxBits")
      .def_readonly("bits", &MaxBits::bits)
      .def_readonly("converged", &MaxBits::converged)
      .def_readonly("estimate", &MaxBits::estimate)
      .def_readonly("warning", &MaxBits::warning);
}

// Returns the bounds, and a warning that is empty if there is none.
py::tuple conditional(const Link& link, double snr_db, const Array<Complex>& gain,
                      const Array<Complex>& gain_estimate, const Array<double>& timing_error,
                      const Array<double>& frequency_error, double s, Method method,
                      std::int64_t samples, std::uint64_t seed, const Run& run) {
  std::string warning;
  const auto warn = [&](const std::string& message) { warning = message; };
  std::vector<double> errors = released(
      run, ConditionalOptions{{}, method, samples, seed, warn},
      [&, gains = view(gain), estimates = view(gain_estimate), timing = view(timing_error),
       frequency = view(frequency_error)](const ConditionalOptions& options) {
        return conditional_error(link, snr_db, gains, estimates, timing, frequency, s, options);
      });
  return py::make_tuple(to_array(std::move(errors)), warning);
}

}  // namespace

void bind_bounds(py::module_& module) {
  using Samples = std::optional<std::int64_t>;
  py::enum_<Method>(module, "Method")
      .value("saddlepoint", Method::saddlepoint)
      .value("normal", Method::normal)
      .value("monte_carlo", Method::monte_carlo)
      .value("exact", Method::exact);
  py::enum_<Bound>(module, "Bound")
      .value("rcus", Bound::rcus)
      .value("rcu", Bound::rcu)
      .value("converse", Bound::converse)
      .value("normal_approximation", Bound::normal_approximation)
      .value("outage", Bound::outage);
  py::enum_<Sampler>(module, "Sampler")
      .value("auto", Sampler::automatic)
      .value("tilted", Sampler::tilted)
      .value("general", Sampler::general)
      .value("plain", Sampler::plain);
  py::enum_<Check>(module, "Check")
      .value("passed", Check::passed)
      .value("failed", Check::failed)
      .value("skipped", Check::skipped);
  py::class_<BoundOptions>(module, "BoundOptions")
      .def(py::init())
      .def_readwrite("seed", &BoundOptions::seed)
      .def_readwrite("max_samples", &BoundOptions::max_samples)
      .def_readwrite("bound", &BoundOptions::bound)
      .def_readwrite("s", &BoundOptions::s)
      .def_readwrite("sampler", &BoundOptions::sampler)
      .def_readwrite("time_limit", &BoundOptions::time_limit)
      .def_readwrite("method", &BoundOptions::method)
      .def_readwrite("optimize_pilots", &BoundOptions::optimize_pilots)
      .def_readwrite("pilot_counts", &BoundOptions::pilot_counts)
      .def(
          "set_synchronizer",
          [](BoundOptions& options, py::handle function) {
            options.synchronizer = PythonSynchronizer{function.ptr()};
          },
          py::keep_alive<1, 2>());
  bind_results(module);
  module.attr("MAX_SAMPLES") = SamplingOptions().max_samples;

  module.def("conditional_error", conditional);
  module.def("error_probability", [](const Link& link, double snr_db, const BoundOptions& bound,
                                     double rtol, Samples samples, const Run& run) {
    return released(run, ErrorOptions{bound, rtol, samples}, [&](const ErrorOptions& options) {
      return error_probability(link, snr_db, options);
    });
  });
  module.def("required_snr", [](const Link& link, double target, const BoundOptions& bound,
                                double atol_db, const Run& run) {
    return released(run, SnrOptions{bound, atol_db},
                    [&](const SnrOptions& options) { return required_snr(link, target, options); });
  });
  module.def("loss_budget", [](const Link& link, double target, const BoundOptions& bound,
                               double atol_db, bool remedies, const Run& run) {
    return released(run, SnrOptions{bound, atol_db, remedies},
                    [&](const SnrOptions& options) { return loss_budget(link, target, options); });
  });
  module.def("max_bits", [](const Link& link, double snr_db, double target,
                            const BoundOptions& bound, double rtol, const Run& run) {
    return released(run, BitsOptions{bound, rtol}, [&](const BitsOptions& options) {
      return max_bits(link, snr_db, target, options);
    });
  });
}

}  // namespace syncbound::bindings
