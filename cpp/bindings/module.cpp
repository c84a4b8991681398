#include "common.hpp"
#include "support/check.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace syncbound;
  namespace py = pybind11;
  namespace limit = detail::limit;
  module.doc() = "The C++ core. It is private: use the names in syncbound.";
  // pybind11 drops the GIL at its first use of NumPy, which must not be left to a daemon thread.
  py::dtype::of<double>();
  module.def("version", version);
  module.def("instruction_set", instruction_set);
  module.attr("LIMITS") =
      py::dict(py::arg("blocklength") = limit::blocklength,
               py::arg("blocks") = limit::blocks_with_known_delay, py::arg("bits") = limit::bits,
               py::arg("antennas") = limit::antennas, py::arg("pilots") = limit::pilots,
               py::arg("ofdm_pilots") = limit::grid_elements,
               py::arg("delay_taps") = limit::delay_taps, py::arg("upsampling") = limit::upsampling,
               py::arg("constellation") = limit::constellation, py::arg("threads") = limit::threads,
               py::arg("samples") = limit::samples, py::arg("result_bytes") = limit::result_bytes);
  module.def("check_snr", detail::check_snr);
  module.def("check_time_limit", detail::check_time_limit);
  py::class_<bindings::Run>(module, "Run").def(py::init<int, py::object>());
  bindings::bind_link(module);
  bindings::bind_estimation(module);
  bindings::bind_bounds(module);
}
