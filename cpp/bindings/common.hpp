// What the binding files share. The Python package has already checked types and shapes.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <syncbound/syncbound.hpp>
#include <utility>
#include <vector>

#include "released_gil.hpp"

namespace syncbound::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
View<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

// A flat array that takes over the vector's memory.
template <class T>
Array<T> to_array(std::vector<T>&& values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const auto size = static_cast<py::ssize_t>(owned->size());
  const T* data = owned->data();
  const py::capsule keeper(owned.release(),
                           [](void* pointer) { delete static_cast<std::vector<T>*>(pointer); });
  return Array<T>(size, data, keeper);
}

// How the Python package wants a call run. `report` is None or takes (done, expected).
struct Run {
  int threads;
  py::object report;
};

// Calls `work(options)` without the GIL. Each progress report takes it back to look for Ctrl-C.
template <class Options, class Work>
auto released(const Run& run, Options options, Work work) {
  options.threads = run.threads;
  try {
    ReleasedGil gil;
    options.progress = [&](const Progress& progress) { return gil.report(run.report, progress); };
    return work(options);
  } catch (...) {
    if (PyErr_Occurred() != nullptr) throw py::error_already_set();  // A report ended the work.
    throw;
  }
}

void bind_link(py::module_& module);
void bind_estimation(py::module_& module);
void bind_bounds(py::module_& module);

}  // namespace syncbound::bindings
