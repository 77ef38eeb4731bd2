// Runs the steps of a solve, with the messages between them.
#pragma once

#include <vector>

#include "dense/simd.hpp"
#include "support/mpi.hpp"
#include "tree/steps.hpp"

namespace fpm {

// The open slots of a block whose parent belongs to another rank. They go up to that rank, and come back solved.
struct Shipment {
  int peer;
  std::vector<int> slots;
};

// Shipments, then the steps from `first_step` to the next stage.
struct Stage {
  std::vector<Shipment> outgoing, incoming;
  int first_step = 0;
};

template <class Real>
struct Program {
  Factors<Real> factors;
  std::vector<Stage> stages{Stage{}};
  std::vector<int> leaf_slots;  // by trace of the rank's leaves

  int end_step(int stage) const {
    return stage + 1 < length(stages) ? stages[stage + 1].first_step : length(factors.steps);
  }
};

template <class Real, class Work>
class Schedule {
 public:
  Schedule(Program<Real>& program, Messages& messages) : program_(program), messages_(messages) {}

  void prepare(int right_hand_sides, bool transposed) {
    slots_.reset(right_hand_sides, program_.factors.slots, program_.factors.widest, transposed);
    int most = 0;
    for (const Stage& stage : program_.stages) most = std::max(most, total(stage.outgoing) + total(stage.incoming));
    mail_.reshape(right_hand_sides, most);
  }

  void source_up(View<Complex> traces) {
    for (int trace = 0; trace < traces.cols; ++trace)
      for (int i = 0; i < traces.rows; ++i) slots_.values()(i, program_.leaf_slots[trace]) = T(traces(i, trace));
    for (int stage = 0; stage < length(program_.stages); ++stage) {
      ship(program_.stages[stage].outgoing, program_.stages[stage].incoming);
      for (int step = program_.stages[stage].first_step; step < program_.end_step(stage); ++step)
        run(step, [&](auto& kind) { kind.up(slots_); });
    }
  }

  void solution_down(View<Complex> traces) {
    for (int stage = length(program_.stages) - 1; stage >= 0; --stage) {
      for (int step = program_.end_step(stage) - 1; step >= program_.stages[stage].first_step; --step)
        run(step, [&](auto& kind) { kind.down(slots_); });
      ship(program_.stages[stage].incoming, program_.stages[stage].outgoing);
    }
    for (int trace = 0; trace < traces.cols; ++trace)
      for (int i = 0; i < traces.rows; ++i) traces(i, trace) = slots_.values()(i, program_.leaf_slots[trace]);
  }

 private:
  using T = std::complex<Work>;

  template <class Half>
  void run(int step, const Half& half) {
    std::visit([&](auto& kind) { with_simd(vector_bytes(), [&](auto) { half(kind); }); }, program_.factors.steps[step]);
  }

  static int total(const std::vector<Shipment>& shipments) {
    int count = 0;
    for (const Shipment& shipment : shipments) count += length(shipment.slots);
    return count;
  }

  // Calls visit(shipment, its part of the mail).
  template <class Visit>
  void for_each(const std::vector<Shipment>& shipments, int first, const Visit& visit) const {
    for (const Shipment& shipment : shipments) {
      visit(shipment, mail_.columns(first, length(shipment.slots)));
      first += length(shipment.slots);
    }
  }

  void ship(const std::vector<Shipment>& sent, const std::vector<Shipment>& received) {
    for_each(received, 0, [&](const Shipment& shipment, View<T> part) {
      messages_.receive(shipment.peer, part.data, part.size() * sizeof(T));
    });
    for_each(sent, total(received), [&](const Shipment& shipment, View<T> part) {
      slots_.pair_up(shipment.slots, part, [](Work slot, Work& entry) { entry = slot; });
      messages_.send(shipment.peer, part.data, part.size() * sizeof(T));
    });
    messages_.wait();
    for_each(received, 0, [&](const Shipment& shipment, View<T> part) { slots_.set(shipment.slots, part); });
  }

  Program<Real>& program_;
  Messages& messages_;
  Slots<Work> slots_;
  Matrix<T> mail_;
};

}  // namespace fpm
