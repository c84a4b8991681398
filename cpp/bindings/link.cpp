#include "common.hpp"
#include "model/constellations.hpp"
#include "model/ofdm_links.hpp"

namespace syncbound::bindings {

void bind_link(py::module_& module) {
  py::enum_<Sync>(module, "Sync")
      .value("joint", Sync::joint)
      .value("per_block", Sync::per_block)
      .value("known_delay", Sync::known_delay)
      .value("perfect", Sync::perfect);
  py::enum_<Tracking>(module, "Tracking")
      .value("none", Tracking::none)
      .value("pilots", Tracking::pilots)
      .value("code", Tracking::code);
  py::enum_<Slip>(module, "Slip")
      .value("decode", Slip::decode)
      .value("erase", Slip::erase)
      .value("packet", Slip::packet);
  py::enum_<Pulse>(module, "Pulse").value("rect", Pulse::rect).value("rrc", Pulse::rrc);
  py::enum_<PilotPositions>(module, "PilotPositions")
      .value("preamble", PilotPositions::preamble)
      .value("midamble", PilotPositions::midamble)
      .value("ends", PilotPositions::ends)
      .value("spread", PilotPositions::spread);
  py::enum_<Codebook>(module, "Codebook")
      .value("constellation", Codebook::constellation)
      .value("gaussian", Codebook::gaussian);
  py::enum_<DelayProfile>(module, "DelayProfile")
      .value("exponential", DelayProfile::exponential)
      .value("tdl-a", DelayProfile::tdl_a)
      .value("tdl-b", DelayProfile::tdl_b)
      .value("tdl-c", DelayProfile::tdl_c);
  py::class_<DelayTap>(module, "DelayTap")
      .def(py::init<double, double>())
      .def_readonly("delay", &DelayTap::delay)
      .def_readonly("power_db", &DelayTap::power_db);
  py::class_<Link>(module, "Link")
      .def(py::init())
      .def_readwrite("blocklength", &Link::blocklength)
      .def_readwrite("blocks", &Link::blocks)
      .def_readwrite("pilots", &Link::pilots)
      .def_readwrite("bits", &Link::bits)
      .def_readwrite("sync", &Link::sync)
      .def_readwrite("upsampling", &Link::upsampling)
      .def_readwrite("max_delay", &Link::max_delay)
      .def_readwrite("data_interference", &Link::data_interference)
      .def_readwrite("slip", &Link::slip)
      .def_readwrite("timing_std", &Link::timing_std)
      .def_readwrite("constellation", &Link::constellation)
      .def_readwrite("antennas", &Link::antennas)
      .def_readwrite("rician_k", &Link::rician_k)
      .def_readwrite("pulse", &Link::pulse)
      .def_readwrite("roll_off", &Link::roll_off)
      .def_readwrite("max_frequency_offset", &Link::max_frequency_offset)
      .def_readwrite("estimate_frequency", &Link::estimate_frequency)
      .def_readwrite("pilot_positions", &Link::pilot_positions)
      .def_readwrite("pilot_places", &Link::pilot_places)
      .def_readwrite("pilot_boost_db", &Link::pilot_boost_db)
      .def_readwrite("false_alarm", &Link::false_alarm)
      .def_readwrite("codebook", &Link::codebook)
      .def_readwrite("doppler", &Link::doppler)
      .def_readwrite("phase_noise", &Link::phase_noise)
      .def_readwrite("max_frequency_drift", &Link::max_frequency_drift)
      .def_readwrite("tracking", &Link::tracking)
      .def_readwrite("subcarriers", &Link::subcarriers)
      .def_readwrite("cyclic_prefix", &Link::cyclic_prefix)
      .def_readwrite("delay_spread", &Link::delay_spread)
      .def_readwrite("delay_profile", &Link::delay_profile)
      .def_readwrite("delay_taps", &Link::delay_taps)
      .def_static("ofdm", Link::ofdm)
      .def_static("nr", Link::nr)
      .def("validate", validate)
      .def("cyclic_prefix_warning", cyclic_prefix_warning)
      .def_property_readonly("effective_diversity", &Link::effective_diversity)
      .def_property_readonly("pilot_count", [](const Link& link) { return link.pilots.size(); })
      .def_property_readonly("data_symbols", &Link::data_symbols)
      .def_property_readonly("rate", &Link::rate)
      .def_property_readonly("code_rate", &Link::code_rate)
      .def("pilot_sequence", [](const Link& link) { return to_array(pilot_sequence(link)); });
  module.def("snr_db_from_ebn0", snr_db_from_ebn0);
  module.def("pilot_layout", pilot_layout);
  module.def("default_pilots", default_pilots);
  module.def("ofdm_pilots", detail::ofdm_pilots);
  module.def("constellation", constellation);
  module.def("constellation_name", detail::constellation_name);
}

}  // namespace syncbound::bindings
