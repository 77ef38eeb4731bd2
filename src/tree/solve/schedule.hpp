// Runs the steps of a solve, with the messages between them. A block goes by the number of its page of slots.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "platform/threads.hpp"
#include "support/mpi.hpp"
#include "tree/solve/steps.hpp"

namespace fpm {

// The open slots of a block whose parent belongs to another rank. They go up to that rank, and come back solved.
struct Shipment {
  int peer;
  std::vector<Run> runs;
};

// The steps that eliminate the link inside one block.
template <class Real>
struct Task {
  int block;
  std::vector<Step<Real>> steps;
  std::shared_ptr<const Storage> storage;

  // The last step is the merge. Each one before it serves the two smaller blocks that own its last two runs.
  bool needs(int step, const std::vector<char>& visited) const {
    if (step + 1 == length(steps)) return true;
    const List<Run> runs = runs_of(step);
    return visited[runs[runs.count - 2].page] || visited[runs[runs.count - 1].page];
  }
  List<Run> runs_of(int step) const {
    return std::visit([](const auto& kind) { return kind.runs; }, steps[step]);
  }
};

// Shipments by block, then tasks. A branch has the tasks of one subtree, children first, and needs no other branch.
template <class Real>
struct Stage {
  std::map<int, Shipment> outgoing, incoming;
  std::vector<std::vector<Task<Real>>> branches;
};

template <class Real>
struct Program {
  std::vector<Stage<Real>> stages;  // small subtrees within this rank, then the other blocks by level
  std::vector<int> leaves;          // how many slots each exchanges with the tree: the first of its page

  Route route(std::vector<char> up, std::vector<char> down) const {
    Route result{std::move(up), std::move(down), {}};
    std::vector<int>& ends = result.first_slots;
    ends.resize(result.up.size());
    const auto visits = [&](int block) { return result.up[block] || result.down[block]; };
    const auto make_room = [&](List<Run> runs) {
      for (const Run& run : runs) ends[run.page] = std::max(ends[run.page], run.first + run.count);
      return slots_in(runs);
    };
    for (int leaf = 0; leaf < length(leaves); ++leaf)
      if (visits(leaf)) ends[leaf] = leaves[leaf];
    for (const Stage<Real>& stage : stages) {
      int mail = 0;
      for (const auto* shipments : {&stage.outgoing, &stage.incoming})
        for (const auto& [block, shipment] : *shipments) mail += visits(block) ? make_room(shipment.runs) : 0;
      result.most_mail = std::max(result.most_mail, mail);
      for (const auto& branch : stage.branches)
        for (const Task<Real>& task : branch)
          for (int i = 0; visits(task.block) && i < length(task.steps); ++i)
            if (task.needs(i, result.up) || task.needs(i, result.down))
              result.widest = std::max(result.widest, make_room(task.runs_of(i)));
    }
    for (int& end : ends) end = std::exchange(result.slots, result.slots + end);
    return result;
  }
};

template <class Real, class Work>
class Schedule {
 public:
  Schedule(const Program<Real>& program, Messages& messages) : program_(program), messages_(messages) {}

  std::size_t bytes() const {
    return most_values_ * sizeof(T) + slots_.sum(std::mem_fn(&Slots<Work>::bytes)) + mail_.size() * sizeof(T);
  }

  void prepare(int right_hand_sides, bool transposed, const Route& route) {
    route_ = &route;
    values_.reshape(right_hand_sides, route.slots);
    most_values_ = std::max(most_values_, values_.size());
    parallel_ranges(route.slots,
                    [&](int first, int end) { std::fill(values_.column(first), values_.column(end), T{}); });
    for (int worker = 0; worker < worker_count; ++worker) slots_.of(worker).reset(values_, route, transposed);
    mail_.reshape(right_hand_sides, route.most_mail);
  }

  DenseView<Work> slots_of(int leaf) const { return values_.columns(route_->first_slots[leaf], program_.leaves[leaf]); }

  void source_up() {
    for (const Stage<Real>& stage : program_.stages) {
      ship(stage.outgoing, stage.incoming, route_->up);
      for_each_branch(stage, [&](const std::vector<Task<Real>>& tasks, const Slots<Work>& slots) {
        for (const Task<Real>& task : tasks)
          for (int i = 0; route_->up[task.block] && i < length(task.steps); ++i)
            if (task.needs(i, route_->up)) run_up(task.steps[i], slots);
      });
    }
  }

  void solution_down() {
    for (auto stage = program_.stages.rbegin(); stage != program_.stages.rend(); ++stage) {
      for_each_branch(*stage, [&](const std::vector<Task<Real>>& tasks, const Slots<Work>& slots) {
        for (auto task = tasks.rbegin(); task != tasks.rend(); ++task)
          for (int i = length(task->steps) - 1; route_->down[task->block] && i >= 0; --i)
            if (task->needs(i, route_->down)) run_down(task->steps[i], slots);
      });
      ship(stage->incoming, stage->outgoing, route_->down);
    }
  }

 private:
  using T = std::complex<Work>;
  using Shipments = std::map<int, Shipment>;

  template <class Visit>
  void for_each_branch(const Stage<Real>& stage, const Visit& visit) {
    parallel_for(true, length(stage.branches), [&](int i) { visit(stage.branches[i], slots_.own()); });
  }

  // Calls visit(shipment, its part of the mail), and returns where those parts end.
  template <class Visit>
  int for_each(const Shipments& shipments, const std::vector<char>& visited, int first, const Visit& visit) const {
    for (const auto& [block, shipment] : shipments) {
      if (!visited[block]) continue;
      const View<T> part = mail_.columns(first, slots_in(shipment.runs));
      visit(shipment, part);
      first += part.cols;
    }
    return first;
  }

  void ship(const Shipments& sent, const Shipments& received, const std::vector<char>& visited) {
    if (sent.empty() && received.empty()) return;
    const Slots<Work>& slots = slots_.own();
    const int end = for_each(received, visited, 0, [&](const Shipment& shipment, View<T> part) {
      messages_.receive(shipment.peer, part.data, part.size() * sizeof(T));
    });
    for_each(sent, visited, end, [&](const Shipment& shipment, View<T> part) {
      messages_.send(shipment.peer, slots.get(shipment.runs, part).data, part.size() * sizeof(T));
    });
    messages_.wait();
    for_each(received, visited, 0, [&](const Shipment& shipment, View<T> part) { slots.set(shipment.runs, part); });
  }

  const Program<Real>& program_;
  Messages& messages_;
  const Route* route_ = nullptr;
  Matrix<T> values_, mail_;
  std::size_t most_values_ = 0;
  PerWorker<Slots<Work>> slots_;
};

}  // namespace fpm
