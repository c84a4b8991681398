// The simulators of one operating point, one for each thread.
#pragma once

#include <functional>

#include "sampling/simulator/simulator.hpp"
#include "support/per_worker.hpp"

namespace syncbound::detail {

class SimulatorPool {
 public:
  using Task = std::function<void(std::int64_t index, Simulator& simulator, int worker)>;

  SimulatorPool(const OperatingPoint& point, Workers& workers)
      : shape_(point),
        simulator_bytes_(Scorer::bytes(point.bound)),
        workers_(&workers),
        simulators_(point, workers) {}

  [[nodiscard]] const PacketShape& shape() const { return shape_; }

  // Runs the tasks in parallel, each with its thread's simulator. A task may store up to
  // `packets_per_task` packets, and that memory can limit the number of threads.
  void run(std::int64_t tasks, int packets_per_task, const Task& task) {
    workers_->run(
        tasks, [&](std::int64_t index, int worker) { task(index, simulators_[worker], worker); },
        simulator_bytes_ + packets_per_task * shape_.bytes);
  }

 private:
  PacketShape shape_;
  std::size_t simulator_bytes_;
  Workers* workers_;
  PerWorker<Simulator> simulators_;
};

}  // namespace syncbound::detail
