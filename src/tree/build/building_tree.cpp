// The half of a TraceTree that merges and compresses blocks, and so writes the program of a solve.
#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>

#include "support/phase.hpp"
#include "tree/build/compress.hpp"
#include "tree/build/merge.hpp"
#include "tree/build/numbering.hpp"
#include "tree/solve/solving_tree.hpp"

namespace fpm {
namespace {

// A solve shares out about this many subtrees of a rank, and then the blocks of each level above them.
constexpr int branches_per_rank = 32;

int level_of_branches(const Hierarchy& hierarchy, int ranks) {
  int level = 0;
  while (level < hierarchy.top() && hierarchy.blocks(level + 1) >= branches_per_rank * ranks) ++level;
  return level;
}

// A worker's time, as a share of that of all.
double worker_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count() / worker_count;
}

template <class Real>
class BuildingTree final : public SolvingTree<Real> {
 public:
  BuildingTree(MPI_Comm comm, const Hierarchy& hierarchy, const TreeControl& control)
      : SolvingTree<Real>(comm),
        comm_(comm),
        rank_(rank_in(comm)),
        hierarchy_(hierarchy),
        number_(hierarchy),
        control_(control),
        top_(control.study ? control.study->level : hierarchy.top()),
        branch_level_(std::min(level_of_branches(hierarchy, size_of(comm)), top_)),
        pending_(number_.count()) {
    program_.stages.resize(top_ + 1);
    program_.leaves.resize(hierarchy.blocks(0));
    pending_[number_(top_, control.study ? control.study->block : 0)] = true;
    begin([](int, int) { return false; });
  }

  bool wants(int leaf) const override { return pending_[leaf]; }

  double stored_bytes() override { return static_cast<double>(storage()->bytes()) + waiting_bytes_.own(); }

  void add(LeafMap leaf) override {
    if (!wants(leaf.leaf)) return;
    int size = 0;
    for (const Port& port : leaf.ports) size += length(port.rows);
    Origin origin{0, leaf.leaf, {leaf.leaf}};
    Run exchanged = origin.new_run(program_.leaves[leaf.leaf] = size);

    Block<Real> block;
    for (Port& port : leaf.ports) {
      const int neighbour = port.neighbour;
      exchanged.count = length(port.rows);
      block.traces.push_back({neighbour, origin.new_run(exchanged.count)});
      Contact contact{leaf.leaf, leaf.condensed, exchanged, block.traces.back().part, std::move(port)};
      block.contacts.push_back({neighbour, std::make_shared<Contact>(std::move(contact))});
      exchanged.first += exchanged.count;
    }
    const auto* same_precision = std::get_if<DenseView<Real>>(&leaf.map);
    if (same_precision && compresses(0)) {
      shrink(block, *same_precision, origin);
    } else {
      block.map = {*pool_, size, size};
      std::visit([&](auto map) { convert(map, block.map); }, leaf.map);
      if (compresses(0)) shrink(block, block.map, origin);
    }
    if (--awaited_leaves_ > 0) return arrive(0, leaf.leaf, std::move(block));
    last_leaf_.emplace(leaf.leaf, std::move(block));
  }

  void finish() override {
    collectively(comm_, [&] {
      if (auto last = std::exchange(last_leaf_, std::nullopt)) arrive(0, last->first, std::move(last->second));
    });
    for (int level = 1; level <= top_; ++level) {
      const auto& blocks = hierarchy_.levels[level];
      if (std::all_of(blocks.begin(), blocks.end(), [](const Hierarchy::Block& block) { return block.local; }))
        continue;
      const Phase phase(Event::merge);
      bring_children(level);
      collectively(comm_, [&] {
        for (int index = 0; index < length(blocks); ++index)
          if (!blocks[index].local && blocks[index].owner == rank_ && pending_[number_(level, index)])
            build(level, index);
      });
    }
    if (blocks_.empty()) pool_ = std::make_unique<Pool>();
    collectively(comm_, [&] {
      const std::vector<char> all(number_.count(), true);
      everywhere_ = program_.route(all, all);
    });
  }

  void reopen(const std::vector<int>& leaves) override {
    const std::vector<int> changed = joined(comm_, leaves);
    collectively(comm_, [&] {
      pending_ = with_ancestors(changed);
      begin([&](int level, int index) { return keeps(level, index); });
      for (Stage<Real>& stage : program_.stages)
        for (auto& tasks : stage.branches)
          tasks.erase(std::remove_if(tasks.begin(), tasks.end(), [&](auto& task) { return pending_[task.block]; }),
                      tasks.end());
      for (auto& [block, record] : records_) record.seconds = 0;
      for (int block = 0; block < number_.count(); ++block) {
        if (!pending_[block]) continue;
        blocks_.erase(block);
        records_.erase(block);
      }
    });
  }

  StudiedMatrix take_studied() override { return std::move(studied_); }

  std::vector<LevelRecord> records() const override {
    std::vector<LevelRecord> levels(hierarchy_.levels.size());
    for (const auto& [block, record] : records_) {
      LevelRecord& sum = levels[number_.level_of(block)];
      sum = {sum.seconds + record.seconds, sum.bytes + record.bytes,       sum.links + record.links,
             sum.traces + record.traces,   sum.skeleton + record.skeleton, std::max(sum.exchanges, record.exchanges)};
    }
    return levels;
  }

  double bytes() const override {
    constexpr int per_node = 48;  // what a std::map and the allocator add
    double total = map_bytes() + work_bytes() + number_.count() * (3 + sizeof(int)) +
                   records_.size() * (per_node + sizeof(LevelRecord)) + bytes_of(program_.leaves);
    const Storage* counted = nullptr;
    std::map<const Storage*, std::size_t> storages;
    for (const Stage<Real>& stage : program_.stages) {
      for (const auto& branch : stage.branches)
        for (const Task<Real>& task : branch) {
          total += bytes_beside_storage(task);
          if (task.storage.get() != counted) storages[counted = task.storage.get()] = task.storage->bytes();
        }
      for (const auto* shipments : {&stage.outgoing, &stage.incoming})
        for (const auto& [block, shipment] : *shipments) total += per_node + shipment.runs.capacity() * sizeof(Run);
    }
    for (const auto& [storage, bytes] : storages) total += bytes;
    return total;
  }

  double map_bytes() const override {
    double total = pool_->bytes();
    for (const auto& [number, block] : blocks_) total += block.bytes();
    return total;
  }
  double work_bytes() const override {
    return this->schedule_bytes() +
           storages_.sum([](const auto& storage) { return storage ? storage->spare_bytes() : 0; });
  }

  Route route(const std::vector<int>& from, const std::vector<int>& to) const override {
    const std::vector<int> all_from = joined(comm_, from), all_to = joined(comm_, to);
    Route result;
    collectively(comm_, [&] { result = program_.route(with_ancestors(all_from), with_ancestors(all_to)); });
    return result;
  }

 private:
  using SolvingTree<Real>::everywhere_;
  using SolvingTree<Real>::messages_;
  using SolvingTree<Real>::program_;

  static std::size_t bytes_beside_storage(const Task<Real>& task) {
    const auto& series = std::get<MergeStep<Real>>(task.steps.back()).series;
    return sizeof task + task.steps.capacity() * sizeof task.steps[0] + (series ? series->bytes() : 0);
  }

  static double bytes_of_map(const Block<Real>& block) { return 2.0 * sizeof(Real) * block.map.rows * block.map.cols; }

  const Hierarchy::Block& parent_of(int level, int index) const {
    return hierarchy_.levels[level + 1][hierarchy_.levels[level][index].parent];
  }

  // The last merge gains nothing from compression.
  bool compresses(int level) const { return control_.tolerance > 0 && level % 2 == 0 && hierarchy_.blocks(level) > 2; }

  // The maps of the lowest levels are most of all maps, and little work to make again.
  bool keeps(int level, int index) const {
    return control_.keeps_maps && (level >= std::min(top_ / 2 - 1, 4) || !parent_of(level, index).local);
  }

  bool studies(Study::Subject subject, int level) const {
    return control_.study && control_.study->subject == subject && level == top_;
  }

  std::vector<char> with_ancestors(const std::vector<int>& leaves) const {
    std::vector<char> marked(number_.count());
    for (int index : leaves)
      for (int level = 0; level <= top_ && !std::exchange(marked[number_(level, index)], true); ++level)
        index = hierarchy_.levels[level][index].parent;
    return marked;
  }

  // Starts a set-up. A pending block needs those of its children that are not at hand.
  template <class AtHand>
  void begin(const AtHand& at_hand) {
    for (int level = top_ - 1; level >= 0; --level)
      for (int index = 0; index < hierarchy_.blocks(level); ++index)
        if (pending_[number_(level + 1, hierarchy_.levels[level][index].parent)] && !at_hand(level, index))
          pending_[number_(level, index)] = true;
    storages_.for_each([](auto& storage) { storage.reset(); });
    awaited_leaves_ = 0;
    for (int leaf = 0; leaf < hierarchy_.blocks(0); ++leaf)
      if (pending_[leaf] && hierarchy_.levels[0][leaf].owner == rank_) ++awaited_leaves_;
  }

  const std::shared_ptr<Storage>& storage() {
    std::shared_ptr<Storage>& own = storages_.own();
    if (!own) own = std::make_shared<Storage>();
    return own;
  }

  // The entries of a std::map stay where they are, so only finding them takes the lock.
  template <class Entry>
  Entry& entry(std::map<int, Entry>& entries, int number) {
    const std::lock_guard lock(mutex_);
    return entries[number];
  }

  void schedule(int level, int index, Task<Real> task) {
    int ancestor = index;
    for (int above = level; above < branch_level_; ++above) ancestor = hierarchy_.levels[above][ancestor].parent;
    const bool in_subtree = level <= branch_level_ && hierarchy_.levels[branch_level_][ancestor].local;
    const int root = in_subtree ? number_(branch_level_, ancestor) : number_(level, index);
    auto& branches = program_.stages[in_subtree ? 0 : level].branches;
    const std::lock_guard lock(mutex_);
    const auto [place, is_new] = branch_of_.try_emplace(root, length(branches));
    if (is_new) branches.emplace_back();
    branches[place->second].push_back(std::move(task));
  }

  void shrink(Block<Real>& block, DenseView<Real> map, const Origin& origin) {
    LevelRecord& record = entry(records_, origin.free.page);
    const double start = worker_seconds();
    const int earlier = length(block.reductions);
    compress(block, map, origin, control_.tolerance, control_.symmetric, *pool_);
    for (int i = earlier; i < length(block.reductions); ++i) {
      const Reduction<Real>& reduction = *block.reductions[i].part;
      if (length(reduction.places) <= 1) continue;  // leaves that touch at a corner
      record.links += 1;
      record.traces += length(reduction.places);
      record.skeleton += reduction.rank();
    }
    record.seconds += worker_seconds() - start;
  }

  // A finished block is merged as soon as its sibling is here, while both maps are still in cache.
  void arrive(int level, int index, Block<Real> block) {
    if (studies(Study::Subject::map, level)) {
      keep_studied(block.map);
      for (const auto& [other, contact] : block.contacts)
        studied_.rows.insert(studied_.rows.end(), contact->port.rows.begin(), contact->port.rows.end());
    }
    if (level == top_) return;
    const Hierarchy::Block& parent = parent_of(level, index);
    const int first = number_(level, parent.first_child);
    waiting_bytes_.own() += bytes_of_map(block);
    std::unique_lock lock(mutex_);
    blocks_.emplace(number_(level, index), std::move(block));
    const bool complete = blocks_.count(first) && blocks_.count(first + parent.children - 1);
    lock.unlock();
    if (parent.local && complete) build(level + 1, hierarchy_.levels[level][index].parent);
  }

  void build(int level, int index) {
    const Phase phase(Event::merge);
    const Hierarchy::Block& place = hierarchy_.levels[level][index];
    const int number = number_(level, index), first = number_(level - 1, place.first_child);
    LevelRecord& record = entry(records_, number);
    const double start = worker_seconds();

    Block<Real> block;
    const Block<Real>& a = entry(blocks_, first);
    if (place.children == 2) {
      Task<Real> task{number, {}, storage()};
      Storage& own = *storage();
      const std::size_t bytes_before = own.bytes();
      Merge<Real> merge(a, entry(blocks_, first + 1), place.first_child, control_.symmetric, own, task.steps);
      if (studies(Study::Subject::exchange, level)) return keep_studied(merge.exchange_operator());
      block.map = merge.parent_map(control_.series, *pool_);
      task.steps.shrink_to_fit();
      if (const auto& series = std::get<MergeStep<Real>>(task.steps.back()).series)
        record.exchanges = series->exchanges();
      record.bytes = static_cast<double>(own.bytes() - bytes_before + bytes_beside_storage(task));
      schedule(level, index, std::move(task));
    } else {
      block.map = {*pool_, a.map.rows, a.map.cols};
      copy_block(a.map, block.map);
    }
    for (int child = 0; child < place.children; ++child) {
      block.inherit(entry(blocks_, first + child), hierarchy_.levels[level - 1], index);
      if (keeps(level - 1, place.first_child + child)) continue;
      waiting_bytes_.own() -= bytes_of_map(entry(blocks_, first + child));
      std::unique_lock lock(mutex_);
      const auto spent = blocks_.extract(first + child);
      lock.unlock();
    }
    record.seconds += worker_seconds() - start;

    if (compresses(level)) shrink(block, block.map, {level, index, {number}});
    arrive(level, index, std::move(block));
  }

  void keep_studied(DenseView<Real> matrix) {
    studied_.matrix.reshape(matrix.rows, matrix.cols);
    convert(matrix, View<Complex>(studied_.matrix));
  }

  // Moves to the owners of the blocks of a level those children that other ranks have built.
  void bring_children(int level) {
    struct Parcel {
      int block, peer;
      std::uint64_t size;
      std::vector<char> bytes;
    };
    std::vector<Parcel> outgoing, incoming;
    Stage<Real>& stage = program_.stages[level];
    collectively(comm_, [&] {
      for (int child = 0; child < hierarchy_.blocks(level - 1); ++child) {
        const int number = number_(level - 1, child);
        const int from = hierarchy_.levels[level - 1][child].owner, to = parent_of(level - 1, child).owner;
        if (from == to || !pending_[number]) continue;
        if (to == rank_) incoming.push_back({number, from, 0, {}});
        if (from != rank_) continue;
        Block<Real> block = std::move(blocks_.extract(number).mapped());
        stage.outgoing[number] = {to, block.open_slots()};
        outgoing.push_back({number, to, 0, block.packed()});
        outgoing.back().size = outgoing.back().bytes.size();
      }
      messages_.reserve(stage.outgoing.size() + stage.incoming.size() + incoming.size());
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
        const Block<Real>& block = blocks_[parcel.block] = Block<Real>::unpacked(parcel.bytes, *pool_);
        stage.incoming[parcel.block] = {parcel.peer, block.open_slots()};
      }
    });
  }

  MPI_Comm comm_;
  int rank_;
  const Hierarchy& hierarchy_;
  Numbering number_;
  TreeControl control_;
  int top_, branch_level_;
  StudiedMatrix studied_;

  std::unique_ptr<Pool> pool_ = std::make_unique<Pool>();  // for the blocks
  std::vector<char> pending_;                              // by block: whether this set-up makes it
  PerWorker<std::shared_ptr<Storage>> storages_;           // of this set-up
  PerWorker<double> waiting_bytes_;  // of the maps that each has left for a merge, less those that it has merged

  // The last leaf sets off the largest merges. It waits for finish(), when the leaves have freed their work space.
  std::atomic<int> awaited_leaves_ = 0;
  std::optional<std::pair<int, Block<Real>>> last_leaf_;

  std::mutex mutex_;                   // for what follows, and the branches of the program
  std::map<int, int> branch_of_;       // by the block at its root
  std::map<int, Block<Real>> blocks_;  // those that wait for their siblings, or are kept
  std::map<int, LevelRecord> records_;
};

}  // namespace

std::unique_ptr<TraceTree> TraceTree::create(MPI_Comm comm, const Hierarchy& hierarchy, const TreeControl& control) {
  if (control.single) return std::make_unique<BuildingTree<float>>(comm, hierarchy, control);
  return std::make_unique<BuildingTree<double>>(comm, hierarchy, control);
}

}  // namespace fpm
