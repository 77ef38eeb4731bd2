#include "matrix/scalar_form.hpp"

#include <petscdmda.h>

#include "matrix/local_rows.hpp"
#include "support/mpi.hpp"

namespace fpm {

ScalarForm::ScalarForm(Mat real, Pairing pairing, std::vector<signed char> signs)
    : pairing_(std::move(pairing)), signs_(std::move(signs)) {
  MPI_Comm comm = comm_of(real);
  std::vector<PetscInt> rows;
  collectively(comm, [&] {
    const PetscInt first = pairing_.first_unknown(rank_in(comm));
    for (int i = 0; i < length(signs_) && is_paired(); ++i)
      rows.insert(rows.end(), {pairing_.row({first + i, 0}), pairing_.row({first + i, 1})});
  });
  forest_ = forest_of_rows(real, rows);

  constexpr const char* orders[] = {"", "interleaved", "stacked", "stacked on each rank"};
  const bool plain = on_all_ranks(comm, std::find(signs_.begin(), signs_.end(), -1) == signs_.end());
  description_ = !is_paired() ? "real, solved as it is"
                              : text("the real form ", plain ? "[a -b; b a]" : "[a -b; -b -a] or [-b a; a b]",
                                     " of a complex system, ", orders[static_cast<int>(pairing_.kind())]);
}

void ScalarForm::in_complex(View<Complex> b, View<Complex> x, bool, int width, const Solve& solve) const {
  for (int first = 0; first < b.cols; first += width) {
    const int count = std::min(width, b.cols - first);
    solve(b.columns(first, count), x.columns(first, count));
  }
}

void ScalarForm::in_complex(View<double> b, View<double> x, bool transposed, int width, const Solve& solve) const {
  Matrix<Complex> sources, fields;
  for (int first = 0; first < b.cols; first += width) {
    const int count = std::min(width, b.cols - first);
    collectively(comm_of(forest_.get()), [&] {
      sources.reshape(length(signs_), count);
      fields.reshape(length(signs_), count);
    });
    for (int j = 0; j < count; ++j) {
      gather(b.column(first + j), sources.column(j));
      gather(x.column(first + j), fields.column(j));
      turn_signs(sources.column(j), Role::source, transposed);
      turn_signs(fields.column(j), Role::solution, transposed);
    }
    solve(sources, fields);
    for (int j = 0; j < count; ++j) {
      turn_signs(fields.column(j), Role::solution, transposed);
      scatter(fields.column(j), x.column(first + j));
    }
  }
}

void ScalarForm::gather(const double* from, Complex* to) const {
  if (is_paired()) {
    check(PetscSFBcastBegin(forest_, MPI_DOUBLE, from, to, MPI_REPLACE));
    check(PetscSFBcastEnd(forest_, MPI_DOUBLE, from, to, MPI_REPLACE));
  } else {
    std::copy_n(from, signs_.size(), to);
  }
}

void ScalarForm::scatter(const Complex* from, double* to) const {
  if (is_paired()) {
    check(PetscSFReduceBegin(forest_, MPI_DOUBLE, from, to, MPI_REPLACE));
    check(PetscSFReduceEnd(forest_, MPI_DOUBLE, from, to, MPI_REPLACE));
  } else {
    std::transform(from, from + signs_.size(), to, [](Complex value) { return value.real(); });
  }
}

void ScalarForm::turn_signs(Complex* values, Role role, bool transposed) const {
  const bool by_row = (role == Role::source) != transposed;
  const double sign = transposed ? -1 : 1;
  for (int i = 0; i < length(signs_); ++i) values[i].imag(values[i].imag() * (by_row ? sign * signs_[i] : sign));
}

Complex ScalarForm::unit_source(PetscInt row, int rank) const {
  const auto [unknown, part] = place(row);
  const PetscInt local = unknown - pairing_.first_unknown(rank);
  if (local < 0 || local >= length(signs_)) return 0;
  return part == 0 ? 1 : Complex(0, signs_[local]);
}

std::vector<double> ScalarForm::first_parts(const std::vector<double>& values) const {
  std::vector<Complex> pairs;
  std::vector<double> firsts;
  collectively(comm_of(forest_.get()), [&] { pairs.resize(signs_.size()), firsts.resize(signs_.size()); });
  gather(values.data(), pairs.data());
  std::transform(pairs.begin(), pairs.end(), firsts.begin(), [](Complex pair) { return pair.real(); });
  return firsts;
}

// A DMDA may have a component for each part, or, if the parts are stacked, one for each unknown already.
Handle<DM> ScalarForm::paired_dm(DM dm) const {
  if (pairing() != Pairing::Kind::interleaved || !dm || !has_type(dm, DMDA)) return Handle<DM>::share(dm);
  PetscInt components = 0;
  check(DMDAGetDof(dm, &components));
  if (components % 2 != 0) return Handle<DM>::share(dm);
  Handle<DM> halved;
  check(DMDACreateCompatibleDMDA(dm, components / 2, halved.put()));
  return halved;
}

}  // namespace fpm
