// Dense column-major matrices. In this library ' is the plain transpose; nothing is ever conjugated.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <cstring>
#include <utility>
#include <variant>
#include <vector>

#include "platform/memory.hpp"

namespace fpm {

using Complex = std::complex<double>;

// Products without the checks for infinities that keep std::complex from vectorizing.
template <class Real>
std::complex<Real> times(std::complex<Real> a, std::complex<Real> b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// A cheap stand-in for the modulus, within a factor of sqrt(2), that cannot overflow.
template <class Real>
Real magnitude(std::complex<Real> a) {
  return std::abs(a.real()) + std::abs(a.imag());
}

// By its bits, so that the pattern of a matrix does not depend on whether denormals are being flushed.
inline bool is_nonzero(const Complex& a) {
  std::uint64_t parts[2];
  std::memcpy(parts, &a, sizeof a);
  return (parts[0] | parts[1]) << 1 != 0;
}

// A matrix that someone else owns. Like a pointer, a const view still allows writing.
template <class T>
struct View {
  T* data = nullptr;
  int rows = 0;
  int cols = 0;
  std::ptrdiff_t stride = 0;

  View() = default;
  View(T* first, int m, int n) : View(first, m, n, m) {}
  View(T* first, int m, int n, std::ptrdiff_t column_stride) : data(first), rows(m), cols(n), stride(column_stride) {}

  T& operator()(int i, int j) const { return data[i + j * stride]; }
  T* column(int j) const { return data + j * stride; }
  View block(int i, int j, int m, int n) const { return {data + i + j * stride, m, n, stride}; }
  View columns(int j, int n) const { return block(0, j, rows, n); }
  std::size_t size() const { return static_cast<std::size_t>(rows) * cols; }
};

// A matrix with storage of its own, which starts uninitialized.
template <class T>
class Matrix : public View<T> {
 public:
  Matrix() = default;
  Matrix(int m, int n) { reshape(m, n); }

  // Changes the shape and loses the entries. Allocates only to grow.
  void reshape(int m, int n) {
    storage_.reserve(static_cast<std::size_t>(m) * n * sizeof(T));
    static_cast<View<T>&>(*this) = {storage_.as<T>(), m, n};
  }

  std::size_t bytes() const { return storage_.bytes(); }

 private:
  Buffer storage_;
};

// Of either precision.
using AnyView = std::variant<View<std::complex<float>>, View<Complex>>;

// Calls visit(count), with the usual counts of right-hand sides as constants.
template <class Visit>
void with_count(int count, const Visit& visit) {
  if (count == 1) return visit(std::integral_constant<int, 1>{});
  if (count == 4) return visit(std::integral_constant<int, 4>{});
  if (count == 8) return visit(std::integral_constant<int, 8>{});
  visit(count);
}

template <class T>
void fill(View<T> a, T value) {
  for (int j = 0; j < a.cols; ++j) std::fill_n(a.column(j), a.rows, value);
}

template <class T>
Matrix<T> zeros(int m, int n) {
  Matrix<T> a(m, n);
  std::fill_n(a.data, a.size(), T{});
  return a;
}

template <class From, class To>
void copy(View<From> a, View<To> b) {
  for (int j = 0; j < a.cols; ++j) std::copy_n(a.column(j), a.rows, b.column(j));
}

// to = from, in one move. Compilers copy the two parts of a complex number one by one.
template <class T>
void assign(T& to, const T& from) {
  std::memcpy(&to, &from, sizeof(T));
}

// b = a'
template <class T>
void transpose(View<T> a, View<T> b) {
  for (int j = 0; j < b.cols; ++j)
    for (int i = 0; i < b.rows; ++i) assign(b(i, j), a(j, i));
}

// b = a[rows, cols]
template <class T>
void extract(View<T> a, const std::vector<int>& rows, const std::vector<int>& cols, View<T> b) {
  const int* places = rows.data();
  for (int j = 0; j < b.cols; ++j) {
    const T* from = a.column(cols[j]);
    T* to = b.column(j);
    for (int i = 0; i < b.rows; ++i) assign(to[i], from[places[i]]);
  }
}

// Uninitialized room in an arena, and a copy there.
template <class T>
View<T> allocate(Arena& arena, int m, int n) {
  return {static_cast<T*>(arena.allocate(static_cast<std::size_t>(m) * n * sizeof(T))), m, n};
}

template <class T>
View<T> store(Arena& arena, View<T> a) {
  const View<T> stored = allocate<T>(arena, a.rows, a.cols);
  copy(a, stored);
  return stored;
}

template <class Container>
int length(const Container& container) {
  return static_cast<int>(container.size());
}

// A list that someone else owns.
template <class T>
struct List {
  const T* data = nullptr;
  int count = 0;

  List() = default;
  List(const T* first, int size) : data(first), count(size) {}
  List(const std::vector<T>& items) : List(items.data(), length(items)) {}

  const T* begin() const { return data; }
  const T* end() const { return data + count; }
  const T& operator[](int i) const { return data[i]; }
  List before(int i) const { return {data, i}; }
  List from(int i) const { return {data + i, count - i}; }
};

template <class T>
List<T> store(Arena& arena, const std::vector<T>& items) {
  return {store(arena, View<T>(const_cast<T*>(items.data()), length(items), 1)).data, length(items)};
}

}  // namespace fpm
