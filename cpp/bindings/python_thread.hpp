// Lets any of a call's threads run Python code.
#pragma once

#include <stdexcept>

#include "released_gil.hpp"

namespace syncbound::bindings {

// The calling thread's Python state, or null once Python is exiting. One of the core's own threads
// keeps its state until it ends, and with it `threading.local` and the like.
class PythonThread {
 public:
  PythonThread(const PythonThread&) = delete;
  PythonThread& operator=(const PythonThread&) = delete;

  static PyThreadState* state() {
    if (PyThreadState* known = PyGILState_GetThisThreadState()) return known;
    // Taking the GIL is safe at any time, but making a state needs an interpreter.
    if (Py_IsInitialized() == 0) return nullptr;
    thread_local const PythonThread own;
    return own.state_;
  }

 private:
  PythonThread() {
    call_or_sleep([this] {
      PyGILState_Ensure();
      state_ = PyEval_SaveThread();
    });
  }
  ~PythonThread() {
    call_or_sleep([this] {
      PyEval_RestoreThread(state_);
      PyGILState_Release(PyGILState_UNLOCKED);
    });
  }

  PyThreadState* state_ = nullptr;
};

// Runs `call` with the GIL, and throws `failure` unless it returns true. It must not throw itself.
template <class Call>
void call_python(const char* failure, Call call) {
  PyThreadState* const thread = PythonThread::state();
  if (thread == nullptr) throw std::runtime_error("Python is exiting");
  bool fine = false;
  call_or_sleep([&] {
    PyEval_RestoreThread(thread);
    fine = PyErr_Occurred() == nullptr && call();
    PyEval_SaveThread();
  });
  if (!fine) throw std::runtime_error(failure);
}

}  // namespace syncbound::bindings
