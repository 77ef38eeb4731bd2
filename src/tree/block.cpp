#include "tree/block.hpp"

#include <cstring>
#include <type_traits>
#include <unordered_map>

namespace fpm {
namespace {

// One description of the fields serves both directions: `bytes(data, count)` copies to or from the message.
template <class Bytes>
class Archive {
 public:
  explicit Archive(Bytes bytes) : bytes_(bytes) {}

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
  void field(Matrix<T>& matrix) {
    (*this)(matrix.rows, matrix.cols);
    matrix.reshape(matrix.rows, matrix.cols);
    bytes_(matrix.data, matrix.size() * sizeof(T));
  }

  void field(Contact& c) {
    (*this)(c.facing, c.leaf, c.first_slot, c.condensed, c.port.neighbour, c.port.rows, c.port.diagonal,
            c.port.couplings, c.port.shared);
  }

  template <class Real>
  void field(Reduction<Real>& r) {
    (*this)(r.facing, r.level, r.block, r.neighbour, r.slots, r.first_new_slot, r.weights, r.seen);
  }

  template <class Real>
  void field(Block<Real>& block) {
    (*this)(block.traces, block.map, block.contacts, block.reductions);
  }

  Bytes bytes_;
};

}  // namespace

template <class Real>
std::vector<int> Block<Real>::open_slots() const {
  std::vector<int> slots;
  for (const Contact& contact : contacts)
    for (int i = 0; i < 2 * contact.size(); ++i) slots.push_back(contact.first_slot + i);
  for (const Reduction<Real>& reduction : reductions)
    for (int i = 0; i < reduction.rank(); ++i) slots.push_back(reduction.first_new_slot + i);
  return slots;
}

template <class Real>
void Block<Real>::renumber_slots(int first) {
  std::unordered_map<int, int> renamed;
  for (const int slot : open_slots()) renamed[slot] = first++;
  for (Trace& trace : traces) trace.slot = renamed.at(trace.slot);
  for (Contact& contact : contacts) contact.first_slot = renamed.at(contact.first_slot);
  for (Reduction<Real>& reduction : reductions) {
    for (int& slot : reduction.slots) slot = renamed.at(slot);
    reduction.first_new_slot = reduction.rank() > 0 ? renamed.at(reduction.first_new_slot) : 0;
  }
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
Block<Real> Block<Real>::unpacked(const std::vector<char>& bytes) {
  Block block;
  const char* next = bytes.data();
  Archive([&](void* data, std::size_t count) { std::memcpy(data, std::exchange(next, next + count), count); })(block);
  return block;
}

template struct Block<float>;
template struct Block<double>;

}  // namespace fpm
