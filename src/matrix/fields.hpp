// Moves vector entries between PETSc's distribution and the regions of a rank, scaling them on the way.
#pragma once

#include <optional>
#include <vector>

#include "matrix/regions.hpp"
#include "matrix/scaling.hpp"

namespace fpm {

// The sources and the solution as leaves see them: scaled, and region by region.
class Fields {
 public:
  virtual ~Fields() = default;
  virtual int columns() const = 0;

  // A region that is not covered has no sources, and its solution is not wanted. Leaves may skip it.
  virtual bool covers(int /*region*/) const { return true; }

  // Copies one right-hand side on some regions, each to a column of the values. A negative region has no source, and
  // its column is cleared. False if all are zero, and it may then leave the values as they are.
  virtual bool read(List<int> regions, int column, AnyView values) const = 0;

  // Adds to one solution on those of the regions that are not negative.
  virtual void add(List<int> regions, int column, AnyView values) = 0;

  // The same for one region, which says how many values there are.
  template <class T>
  bool read(int region, int column, T* values) const {
    return read({&region, 1}, column, View<T>(values, 0, 1));
  }
  template <class T>
  void add(int region, int column, T* values) {
    add({&region, 1}, column, View<T>(values, 0, 1));
  }
};

// For each block of own rows, a bit for each column that is not zero there.
struct Support {
  static constexpr int block = 512;
  std::vector<std::uint16_t> columns;

  bool has(int row, int column) const { return columns[row / block] >> column & 1; }
};

// The right-hand sides of a pass.
struct Sources {
  std::optional<View<Complex>> b;    // without it, the kept residuals
  const double* sizes = nullptr;     // column j is divided by sizes[j] on the way in, to suit single precision
  const Support* support = nullptr;  // of b
};

// One application x += P b of a solver P for the scaled matrix. Vectors are the columns of a view of own rows.
class VectorFields final : public Fields {
 public:
  VectorFields(const Regions& regions, const Scaling& scaling) : regions_(regions), scaling_(scaling) {}

  // Makes room for this many columns at once.
  void reserve(int columns);

  // Collective.
  void begin(const Sources& sources, View<Complex> x, bool transposed);

  // A correction needs few digits, so residuals are kept scaled and in single precision, which halves their traffic.
  void reserve_residuals(int columns);
  void keep_residual(int column, int first, int count, const Complex* values, double size, bool transposed);

  int columns() const override { return x_.cols; }
  bool read(List<int> regions, int column, AnyView values) const override;
  void add(List<int> regions, int column, AnyView values) override;

  // The same for all columns, as the rows of values that have no gaps, in a region without padding.
  bool read_rows(int region, AnyView values) const;
  void add_rows(int region, AnyView values);

  // Collective. Sends what was added to ghosts to their owners.
  void end();

  std::size_t bytes() const { return ghost_b_.bytes() + ghost_x_.bytes() + residuals_.bytes(); }

 private:
  template <class Real>
  bool read_as(List<int> regions, int column, View<std::complex<Real>> values) const;
  template <class Real>
  void add_as(List<int> regions, int column, View<std::complex<Real>> values);
  bool may_have_source(int region, int column) const;

  double size_of_column(int column) const { return sources_.sizes ? sources_.sizes[column] : 1; }

  const Regions& regions_;
  const Scaling& scaling_;
  Sources sources_;
  View<Complex> x_;
  Matrix<Complex> ghost_b_, ghost_x_;
  Matrix<std::complex<float>> residuals_;  // by local index
  bool transposed_ = false;
};

}  // namespace fpm
