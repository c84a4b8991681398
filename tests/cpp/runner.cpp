// The main function of every test program.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdio>
#include <stdexcept>
#include <syncbound/run.hpp>

int main(int argc, char** argv) {
  try {
    std::printf("kernels: %s\n", syncbound::instruction_set());
  } catch (const std::invalid_argument& error) {
    std::puts(error.what());
    // SYNCBOUND_ISA names an instruction set that this processor lacks. CTest takes 77 as
    // "skipped".
    return 77;
  }
  return doctest::Context(argc, argv).run();
}
