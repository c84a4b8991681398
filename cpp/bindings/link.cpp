#include "common.hpp"

namespace syncbound::bindings {

void bind_link(py::module_& module) {
  py::enum_<Sync>(module, "Sync")
      .value("joint", Sync::joint)
      .value("per_block", Sync::per_block)
      .value("known_delay", Sync::known_delay)
      .value("perfect", Sync::perfect);
  py::enum_<Slip>(module, "Slip")
      .value("decode", Slip::decode)
      .value("erase", Slip::erase)
      .value("packet", Slip::packet);
  py::class_<Link>(module, "Link")
      .def(py::init([](int blocklength, int blocks, std::vector<Complex> pilots, int bits,
                       Sync sync, int upsampling, double max_delay, bool data_interference,
                       Slip slip, std::optional<double> timing_std, std::vector<Complex> points,
                       int antennas, double rician_k) {
        Link link = {blocklength,       blocks,    std::move(pilots), bits, sync,
                     upsampling,        max_delay, data_interference, slip, timing_std,
                     std::move(points), antennas,  rician_k};
        validate(link);
        return link;
      }))
      .def_property_readonly("pilot_count", [](const Link& link) { return link.pilots.size(); })
      .def_property_readonly("data_symbols", &Link::data_symbols)
      .def_property_readonly("rate", &Link::rate)
      .def("pilot_sequence", [](const Link& link) { return to_array(pilot_sequence(link)); });
  module.def("default_pilots", default_pilots);
  module.def("constellation", constellation);
}

}  // namespace syncbound::bindings
