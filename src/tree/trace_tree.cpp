#include "tree/trace_tree.hpp"

#include <cstdint>
#include <map>

#include "support/phase.hpp"
#include "tree/compress.hpp"
#include "tree/merge.hpp"
#include "tree/schedule.hpp"

namespace fpm {
namespace {

template <class Real>
class Tree final : public TraceTree {
 public:
  Tree(MPI_Comm comm, const Hierarchy& hierarchy, const TreeControl& control)
      : comm_(comm),
        rank_(rank_in(comm)),
        hierarchy_(hierarchy),
        control_(control),
        top_(control.study ? control.study->level : hierarchy.top()),
        records_(hierarchy.levels.size()),
        messages_(comm) {}

  bool wants(int leaf) const override { return needed(0, leaf); }

  void add(LeafMap leaf) override {
    if (!wants(leaf.leaf)) return;
    Block<Real> block;
    int trace = leaf.first_trace;
    for (Port& port : leaf.ports) {
      const int size = length(port.rows), first_slot = program_.factors.new_slots(2 * size);
      if (trace + size > leaf_traces()) program_.leaf_slots.resize(trace + size);
      for (int i = 0; i < size; ++i) {
        program_.leaf_slots[trace++] = first_slot + i;
        block.traces.push_back({first_slot + size + i, port.neighbour, port.rows[i]});
      }
      block.contacts.push_back({port.neighbour, leaf.leaf, first_slot, leaf.condensed, std::move(port)});
    }
    const auto* same_precision = std::get_if<DenseView<Real>>(&leaf.map);
    if (same_precision && compresses(0)) {
      shrink(0, leaf.leaf, block, *same_precision);
    } else {
      block.map.reshape(length(block.traces), length(block.traces));
      std::visit([&](auto map) { convert(map, block.map); }, leaf.map);
      if (compresses(0)) shrink(0, leaf.leaf, block, block.map);
    }
    arrive(0, leaf.leaf, std::move(block));
  }

  void finish() override {
    for (int level = 1; level <= top_; ++level) {
      const auto& blocks = hierarchy_.levels[level];
      if (std::all_of(blocks.begin(), blocks.end(), [](const Hierarchy::Block& block) { return block.local; }))
        continue;
      const Phase phase(Event::merge);
      bring_children(level);
      collectively(comm_, [&] {
        for (int index = 0; index < length(blocks); ++index)
          if (!blocks[index].local && blocks[index].owner == rank_ && needed(level, index)) build(level, index);
      });
    }
    link_.reset();
  }

  int leaf_traces() const override { return length(program_.leaf_slots); }
  const std::vector<LevelRecord>& records() const override { return records_; }
  Specimen take_specimen() override { return std::move(specimen_); }

  void prepare(int right_hand_sides, Pass pass) override {
    pass_ = pass;
    with_schedule([&](auto& schedule) { schedule.prepare(right_hand_sides, pass.transposed); });
  }
  void source_up(View<Complex> traces) override {
    with_schedule([&](auto& schedule) { schedule.source_up(traces); });
  }
  void solution_down(View<Complex> traces) override {
    with_schedule([&](auto& schedule) { schedule.solution_down(traces); });
  }

 private:
  template <class From, class To>
  static void convert(View<From> from, View<To> to) {
    std::transform(from.data, from.data + from.size(), to.data, [](From value) { return To(value); });
  }

  template <class Run>
  void with_schedule(const Run& run) {
    if (pass_.single)
      run(fast_schedule_);
    else
      run(linear_schedule_);
  }

  // The last merge gains nothing from compression.
  bool compresses(int level) const {
    return control_.tolerance > 0 && level % control_.dimensions == 0 && hierarchy_.blocks(level) > 2;
  }

  bool needed(int level, int index) const {
    for (; level < top_; ++level) index = hierarchy_.levels[level][index].parent;
    return !control_.study || index == control_.study->block;
  }

  bool studies(Study::Subject subject, int level) const {
    return control_.study && control_.study->subject == subject && level == top_;
  }

  void shrink(int level, int index, Block<Real>& block, DenseView<Real> map) {
    LevelRecord& record = records_[level];
    const double start = MPI_Wtime();
    const int earlier = length(block.reductions);
    compress(block, map, level, index, control_.tolerance, control_.symmetric, program_.factors);
    for (int i = earlier; i < length(block.reductions); ++i) {
      if (length(block.reductions[i].slots) == 1) continue;  // leaves that touch at a corner
      record.links += 1;
      record.traces += length(block.reductions[i].slots);
      record.skeleton += block.reductions[i].rank();
    }
    record.seconds += MPI_Wtime() - start;
  }

  // A finished block is merged as soon as its sibling is here, while both maps are still in cache.
  void arrive(int level, int index, Block<Real> block) {
    if (studies(Study::Subject::map, level)) {
      keep_specimen(block.map);
      for (const Trace& trace : block.traces) specimen_.rows.push_back(trace.row);
    }
    if (level == top_) return;
    waiting_.emplace(std::pair{level, index}, std::move(block));
    const int parent_index = hierarchy_.levels[level][index].parent;
    const Hierarchy::Block& parent = hierarchy_.levels[level + 1][parent_index];
    if (parent.local && waiting_.count({level, parent.first_child}) &&
        waiting_.count({level, parent.first_child + parent.children - 1}))
      build(level + 1, parent_index);
  }

  Block<Real> take(int level, int index) { return std::move(waiting_.extract({level, index}).mapped()); }

  void build(int level, int index) {
    const Phase phase(Event::merge);
    const Hierarchy::Block& place = hierarchy_.levels[level][index];
    LevelRecord& record = records_[level];
    const double start = MPI_Wtime();
    const std::size_t bytes_before = program_.factors.bytes();

    Block<Real> block = take(level - 1, place.first_child);
    if (place.children == 2) {
      if (!link_) link_.emplace(program_.factors, control_.symmetric);
      Merge<Real> merge(std::move(block), take(level - 1, place.first_child + 1), place.first_child, control_.symmetric,
                        *link_, program_.factors);
      if (studies(Study::Subject::exchange, level)) return keep_specimen(merge.exchange_operator());
      block = merge.parent(control_.series);
      record.exchanges = std::max<double>(record.exchanges, merge.exchanges());
    }
    const auto face_parents = [&](auto& records) {
      for (auto& entry : records) entry.facing = hierarchy_.levels[level - 1][entry.facing].parent;
    };
    face_parents(block.traces);
    face_parents(block.contacts);
    face_parents(block.reductions);
    record.bytes += static_cast<double>(program_.factors.bytes() - bytes_before);
    record.seconds += MPI_Wtime() - start;

    if (compresses(level)) shrink(level, index, block, block.map);
    arrive(level, index, std::move(block));
  }

  void keep_specimen(DenseView<Real> matrix) {
    specimen_.matrix.reshape(matrix.rows, matrix.cols);
    convert(matrix, View<Complex>(specimen_.matrix));
  }

  // Moves to the owners of the blocks of a level those children that other ranks have built.
  void bring_children(int level) {
    struct Parcel {
      int child, peer;
      std::uint64_t size;
      std::vector<char> bytes;
    };
    std::vector<Parcel> outgoing, incoming;
    Stage stage{{}, {}, length(program_.factors.steps)};
    collectively(comm_, [&] {
      for (int child = 0; child < hierarchy_.blocks(level - 1); ++child) {
        const Hierarchy::Block& place = hierarchy_.levels[level - 1][child];
        const int from = place.owner, to = hierarchy_.levels[level][place.parent].owner;
        if (from == to || !needed(level, place.parent)) continue;
        if (to == rank_) incoming.push_back({child, from, 0, {}});
        if (from != rank_) continue;
        Block<Real> block = take(level - 1, child);
        stage.outgoing.push_back({to, block.open_slots()});
        outgoing.push_back({child, to, 0, block.packed()});
        outgoing.back().size = outgoing.back().bytes.size();
      }
      messages_.reserve(outgoing.size() + incoming.size());
    });
    for (Parcel& parcel : incoming) messages_.receive(parcel.peer, &parcel.size, sizeof parcel.size);
    for (Parcel& parcel : outgoing) messages_.send(parcel.peer, &parcel.size, sizeof parcel.size);
    messages_.wait();
    collectively(comm_, [&] {
      for (Parcel& parcel : incoming) parcel.bytes.resize(parcel.size);
    });
    for (Parcel& parcel : incoming) messages_.receive(parcel.peer, parcel.bytes.data(), parcel.size);
    for (Parcel& parcel : outgoing) messages_.send(parcel.peer, parcel.bytes.data(), parcel.size);
    messages_.wait();
    collectively(comm_, [&] {
      for (const Parcel& parcel : incoming) {
        Block<Real> block = Block<Real>::unpacked(parcel.bytes);
        block.renumber_slots(program_.factors.new_slots(length(block.open_slots())));
        stage.incoming.push_back({parcel.peer, block.open_slots()});
        waiting_.emplace(std::pair{level - 1, parcel.child}, std::move(block));
      }
      program_.stages.push_back(std::move(stage));
    });
  }

  MPI_Comm comm_;
  int rank_;
  const Hierarchy& hierarchy_;
  TreeControl control_;
  int top_;
  std::vector<LevelRecord> records_;
  Specimen specimen_;
  Messages messages_;

  Program<Real> program_;
  std::optional<Link<Real>> link_;
  std::map<std::pair<int, int>, Block<Real>> waiting_;  // by level and number

  Pass pass_;
  Schedule<Real, Real> fast_schedule_{program_, messages_};
  Schedule<Real, double> linear_schedule_{program_, messages_};
};

}  // namespace

std::unique_ptr<TraceTree> TraceTree::create(MPI_Comm comm, const Hierarchy& hierarchy, const TreeControl& control) {
  if (control.single) return std::make_unique<Tree<float>>(comm, hierarchy, control);
  return std::make_unique<Tree<double>>(comm, hierarchy, control);
}

}  // namespace fpm
