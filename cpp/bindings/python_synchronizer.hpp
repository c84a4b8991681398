// Calls a synchronizer that is written in Python, from any of a call's threads.
#pragma once

#include <cstring>
#include <syncbound/synchronize.hpp>

#include "python_thread.hpp"

namespace syncbound::bindings {

// `function` is the adapter in _synchronizer.py. It takes the samples' and the pilots' bytes, and
// returns those of the delays, the gains and the frequencies, or None once it holds an exception to
// raise.
struct PythonSynchronizer {
  PyObject* function;

  Synchronization operator()(View<const Complex> samples, View<const Complex> pilots) const {
    Synchronization found;
    found.delay.reserve(samples.size() / pilots.size());  // Nothing may throw with the GIL held.
    found.gain.reserve(samples.size() / pilots.size());
    found.frequency.reserve(samples.size() / pilots.size());
    call_python("the synchronizer could not be called", [&] {
      PyObject* result = PyObject_CallFunction(function, "NN", bytes_of(samples), bytes_of(pilots));
      const bool fine = result != nullptr && result != Py_None;
      if (fine) read(PyTuple_GetItem(result, 0), found.delay);
      if (fine) read(PyTuple_GetItem(result, 1), found.gain);
      if (fine) read(PyTuple_GetItem(result, 2), found.frequency);
      Py_DecRef(result);
      return fine;
    });
    return found;
  }

 private:
  // A copy, which the user may keep or change.
  static PyObject* bytes_of(View<const Complex> values) {
    return PyByteArray_FromStringAndSize(reinterpret_cast<const char*>(values.data()),
                                         static_cast<Py_ssize_t>(values.size() * sizeof(Complex)));
  }

  template <class T>
  static void read(PyObject* bytes, std::vector<T>& values) {
    values.resize(static_cast<std::size_t>(PyBytes_Size(bytes)) / sizeof(T));
    std::memcpy(static_cast<void*>(values.data()), PyBytes_AsString(bytes),
                values.size() * sizeof(T));
  }
};

}  // namespace syncbound::bindings
