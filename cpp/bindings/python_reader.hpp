// Reads a recording through a function that is written in Python, from any of a call's threads.
#pragma once

#include <syncbound/bursts.hpp>

#include "python_thread.hpp"

namespace syncbound::bindings {

// `function` is the adapter in bursts.py. It takes the first sample's index and the memory to fill,
// and returns False once it holds an exception to raise.
struct PythonReader {
  PyObject* function;

  void operator()(std::int64_t first, View<std::complex<float>> samples) const {
    call_python("the recording could not be read", [&] {
      const auto bytes = static_cast<Py_ssize_t>(samples.size() * sizeof(std::complex<float>));
      PyObject* result = PyObject_CallFunction(
          function, "LN", static_cast<long long>(first),
          PyMemoryView_FromMemory(reinterpret_cast<char*>(samples.data()), bytes, PyBUF_WRITE));
      Py_DecRef(result);
      return result == Py_True;
    });
  }
};

}  // namespace syncbound::bindings
