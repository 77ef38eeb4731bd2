#include "tree/block.hpp"

#include <cstring>
#include <type_traits>

namespace fpm {
namespace {

// One description of the fields serves both directions: `bytes(data, count)` copies to or from the message.
template <class Bytes>
class Archive {
 public:
  explicit Archive(Bytes bytes, Pool* pool = nullptr) : bytes_(bytes), pool_(pool) {}

  template <class... Fields>
  void operator()(Fields&... fields) {
    (field(fields), ...);
  }

 private:
  template <class T>
  void field(T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    bytes_(&value, sizeof value);
  }

  template <class T>
  void field(std::vector<T>& values) {
    std::size_t size = values.size();
    field(size);
    values.resize(size);
    for (T& value : values) field(value);
  }

  template <class T>
  void field(Pooled<T>& matrix) {
    (*this)(matrix.rows, matrix.cols);
    if (pool_) matrix = Pooled<T>(*pool_, matrix.rows, matrix.cols);
    bytes_(matrix.data, matrix.size() * sizeof(T));
  }

  template <class Record>
  void field(Facing<std::shared_ptr<Record>>& record) {
    if (!record.part) record.part = std::make_shared<Record>();
    (*this)(record.other, *record.part);
  }

  void field(Contact& c) {
    (*this)(c.leaf, c.condensed, c.exchanged, c.traces, c.port.neighbour, c.port.rows, c.port.diagonal,
            c.port.couplings, c.port.shared);
  }

  template <class Real>
  void field(Reduction<Real>& r) {
    (*this)(r.level, r.block, r.neighbour, r.runs, r.places, r.skeleton, r.weights, r.seen);
  }

  template <class Real>
  void field(Block<Real>& block) {
    (*this)(block.traces, block.map, block.contacts, block.reductions);
  }

  Bytes bytes_;
  Pool* pool_;  // for reading
};

template <class T>
std::size_t heap_bytes(const std::vector<T>& list) {
  return list.capacity() * sizeof(T);
}

std::size_t heap_bytes(const Contact& c) {
  return heap_bytes(c.port.rows) + heap_bytes(c.port.diagonal) + heap_bytes(c.port.couplings);
}

template <class Real>
std::size_t heap_bytes(const Reduction<Real>& r) {
  return heap_bytes(r.runs) + heap_bytes(r.places) + r.weights.bytes_outside_pool() + r.seen.bytes_outside_pool();
}

template <class Record>
double share_of(const std::vector<Facing<std::shared_ptr<Record>>>& records) {
  double bytes = 0;
  for (const auto& [other, record] : records)
    bytes += static_cast<double>(sizeof(Record) + heap_bytes(*record)) / record.use_count();
  return bytes + heap_bytes(records);
}

}  // namespace

template <class Real>
void extract(DenseView<Real> a, const Traces& rows, const Traces& cols, DenseView<Real> b) {
  int j = 0;
  for (const Range& across : cols.ranges) {
    int i = 0;
    for (const Range& down : rows.ranges) {
      copy_block(a.block(down.first, across.first, down.count, across.count), b.block(i, j, down.count, across.count));
      i += down.count;
    }
    j += across.count;
  }
}

template <class Real>
void Block<Real>::inherit(const Block& child, const std::vector<Hierarchy::Block>& level_below, int index) {
  const auto take_over = [&](const auto& from, auto& to) {
    to.reserve(to.size() + from.size());
    for (const auto& [other, part] : from)
      if (level_below[other].parent != index) to.push_back({level_below[other].parent, part});
  };
  take_over(child.traces, traces);
  take_over(child.contacts, contacts);
  take_over(child.reductions, reductions);
}

template <class Real>
std::array<Traces, 2> Block<Real>::split(int other) const {
  std::array<Traces, 2> parts;
  for (Traces& part : parts) part.runs.reserve(traces.size());
  int first = 0;
  for (const auto& [facing, run] : traces) {
    parts[facing == other ? 0 : 1].append(run, first);
    first += run.count;
  }
  return parts;
}

template <class Real>
std::vector<Run> Block<Real>::open_slots() const {
  std::vector<Run> runs;
  for (const auto& [other, contact] : contacts) runs.insert(runs.end(), {contact->exchanged, contact->traces});
  for (const auto& [other, reduction] : reductions) runs.push_back(reduction->skeleton);
  return runs;
}

template <class Real>
double Block<Real>::bytes() const {
  return map.bytes_outside_pool() + heap_bytes(traces) + share_of(contacts) + share_of(reductions);
}

template <class Real>
std::vector<char> Block<Real>::packed() {
  std::size_t size = 0;
  Archive([&](const void*, std::size_t count) { size += count; })(*this);
  std::vector<char> message((size + 7) / 8 * 8);
  char* next = message.data();
  Archive([&](const void* data, std::size_t count) {
    next = std::copy_n(static_cast<const char*>(data), count, next);
  })(*this);
  return message;
}

template <class Real>
Block<Real> Block<Real>::unpacked(const std::vector<char>& bytes, Pool& pool) {
  Block block;
  const char* next = bytes.data();
  Archive([&](void* data, std::size_t count) { std::memcpy(data, std::exchange(next, next + count), count); },
          &pool)(block);
  return block;
}

template void extract(DenseView<float>, const Traces&, const Traces&, DenseView<float>);
template void extract(DenseView<double>, const Traces&, const Traces&, DenseView<double>);
template struct Block<float>;
template struct Block<double>;

}  // namespace fpm
