// What the binding files share. The Python package has already checked types and shapes.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <syncbound/syncbound.hpp>
#include <utility>
#include <vector>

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
  options.progress = [&run](const Progress& progress) {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!run.report.is_none()) run.report(progress.done, progress.expected);
    return true;
  };
  const py::gil_scoped_release release;
  return work(options);
}

void bind_link(py::module_& module);
void bind_estimation(py::module_& module);
void bind_bounds(py::module_& module);

}  // namespace syncbound::bindings
