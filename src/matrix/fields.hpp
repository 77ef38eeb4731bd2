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

  // Copies one right-hand side on a region. Returns whether any entry is nonzero.
  virtual bool read(int region, int column, std::complex<float>* values) const = 0;
  virtual bool read(int region, int column, Complex* values) const = 0;

  // Adds to one solution on a region.
  virtual void add(int region, int column, const std::complex<float>* values) = 0;
  virtual void add(int region, int column, const Complex* values) = 0;
};

// One application x += P b of a solver P for the scaled matrix. Vectors are the columns of a view of own rows.
class VectorFields final : public Fields {
 public:
  VectorFields(const Regions& regions, const Scaling& scaling) : regions_(regions), scaling_(scaling) {}

  // Makes room for this many columns at once.
  void reserve(int columns);

  // Collective. Unless `sizes` is null, column j is divided by sizes[j] on the way in, to suit single precision.
  // Without b, it takes the kept residuals.
  void begin(std::optional<View<Complex>> b, View<Complex> x, const double* sizes, bool transposed);

  // A correction needs few digits, so residuals are kept scaled and in single precision, which halves their traffic.
  void reserve_residuals(int columns);
  void keep_residual(int column, int first, int count, const Complex* values, double size, bool transposed);

  int columns() const override { return x_.cols; }
  bool read(int region, int column, std::complex<float>* values) const override;
  bool read(int region, int column, Complex* values) const override;
  void add(int region, int column, const std::complex<float>* values) override;
  void add(int region, int column, const Complex* values) override;

  // Collective. Sends what was added to ghosts to their owners.
  void end();

  std::size_t bytes() const { return ghost_b_.bytes() + ghost_x_.bytes() + residuals_.bytes(); }

 private:
  template <class Real>
  bool read_as(int region, int column, std::complex<Real>* values) const;
  template <class Real>
  void add_as(int region, int column, const std::complex<Real>* values);

  double size_of_column(int column) const { return sizes_ ? sizes_[column] : 1; }

  const Regions& regions_;
  const Scaling& scaling_;
  std::optional<View<Complex>> b_;
  View<Complex> x_;
  Matrix<Complex> ghost_b_, ghost_x_;
  Matrix<std::complex<float>> residuals_;  // by local index
  const double* sizes_ = nullptr;
  bool transposed_ = false;
};

}  // namespace fpm
