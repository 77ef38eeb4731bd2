#include "matrix/complex_form.hpp"

#include <petscdm.h>

#include <cmath>
#include <limits>
#include <optional>

#include "support/mpi.hpp"

namespace fpm {
namespace {

// The two copies of an entry may have been summed in different orders.
constexpr double rounding = 16 * std::numeric_limits<double>::epsilon();

// An entry of the complex matrix, as the first real row of an unknown has it and as the second does.
struct Entry {
  PetscInt column;
  Complex first, second;
};

// Builds the rank's complex rows from real ones.
class Converter {
 public:
  Converter(const LocalRows<double>& real, const Pairing& pairing)
      : real_(real),
        pairing_(pairing),
        first_(pairing.first_unknown(rank_in(real.comm()))),
        end_(pairing.first_unknown(rank_in(real.comm()) + 1)) {}

  // The real rows that it needs and the rank does not own.
  const std::vector<PetscInt>& find_foreign_rows() {
    for (PetscInt unknown = first_; unknown < end_; ++unknown)
      for (int part = 0; part < pairing_.parts(); ++part)
        if (const PetscInt row = pairing_.row({unknown, part}); !owns(row)) foreign_rows_.push_back(row);
    std::sort(foreign_rows_.begin(), foreign_rows_.end());
    return foreign_rows_;
  }

  // False if some pair of rows is no real form.
  bool convert() {
    inner_.reserve(end_ - first_, real_.inner().starts[real_.own()] / pairing_.parts());
    for (PetscInt unknown = first_; unknown < end_; ++unknown) {
      read(unknown);
      const int sign = pairing_.parts() == 1 || repeats(unknown, 1) ? 1 : repeats(unknown, -1) ? -1 : 0;
      if (sign == 0) return false;
      signs_.push_back(static_cast<signed char>(sign));
      for (const Entry& entry : entries_)
        if (first_ <= entry.column && entry.column < end_)
          inner_.add(entry.column - first_, entry.first);
        else
          outer_.add(entry.column, entry.first);
      inner_.end_row();
      outer_.end_row();
    }
    return true;
  }

  // Collective.
  ComplexForm finish() && {
    auto form = std::make_shared<const ScalarForm>(real_.matrix(), pairing_, std::move(signs_));
    const PetscInt own = end_ - first_, all = real_.global_size() / pairing_.parts();
    Handle<Mat> frame;
    DM dm = nullptr;
    check(MatCreateShell(real_.comm(), own, own, all, all, nullptr, frame.put()));
    check(MatGetDM(real_.matrix(), &dm));
    check(MatSetDM(frame, form->paired_dm(dm)));

    std::vector<PetscInt> foreign;
    collectively(real_.comm(), [&] { foreign = outer_.columns; });
    std::sort(foreign.begin(), foreign.end());
    foreign.erase(std::unique(foreign.begin(), foreign.end()), foreign.end());
    for (PetscInt& column : outer_.columns)
      column = static_cast<PetscInt>(std::lower_bound(foreign.begin(), foreign.end(), column) - foreign.begin());
    return {{std::move(frame), std::move(inner_).finish(), std::move(outer_).finish(), std::move(foreign)},
            std::move(form)};
  }

 private:
  bool owns(PetscInt row) const { return real_.first() <= row && row < real_.first() + real_.own(); }

  int local(PetscInt row) const {
    if (owns(row)) return static_cast<int>(row - real_.first());
    const auto at = std::lower_bound(foreign_rows_.begin(), foreign_rows_.end(), row);
    return real_.own() + static_cast<int>(at - foreign_rows_.begin());
  }

  // The columns of a real row mostly ascend, so each search goes on from where the last has ended.
  void read(PetscInt unknown) {
    entries_.clear();
    auto at = entries_.begin();
    for (int part = 0; part < pairing_.parts(); ++part)
      real_.for_each(local(pairing_.row({unknown, part})), [&](PetscInt column, double value) {
        const Pairing::Place place = pairing_.place(column);
        if (at == entries_.end() || at->column > place.unknown) at = entries_.begin();
        while (at != entries_.end() && at->column < place.unknown) ++at;
        if (at == entries_.end() || at->column != place.unknown) at = entries_.insert(at, {place.unknown, 0, 0});
        if (part == 0)
          place.part == 0 ? at->first.real(value) : at->first.imag(-value);
        else
          place.part == 0 ? at->second.imag(value) : at->second.real(value);
      });
  }

  // Whether the second row is the first times this sign. A huge diagonal must not excuse the other entries. Zero rows,
  // NaN and Inf do not pass, so that the error about them counts the rows as the user does.
  bool repeats(PetscInt unknown, double sign) const {
    double coupling = 0, size = 0;
    for (const Entry& entry : entries_) {
      size = std::max(size, magnitude(entry.first));
      if (entry.column != unknown) coupling = std::max(coupling, magnitude(entry.first));
    }
    if (size == 0 || std::isinf(size)) return false;
    return std::all_of(entries_.begin(), entries_.end(), [&](const Entry& entry) {
      return magnitude(entry.second - sign * entry.first) <= rounding * std::max(coupling, magnitude(entry.first));
    });
  }

  const LocalRows<double>& real_;
  const Pairing& pairing_;
  PetscInt first_, end_;  // of the rank's unknowns
  std::vector<PetscInt> foreign_rows_;
  std::vector<Entry> entries_;
  CsrBuilder<Complex> inner_, outer_;
  std::vector<signed char> signs_;
};

std::optional<ComplexForm> convert(LocalRows<double>& real, Pairing::Kind kind) {
  MPI_Comm comm = real.comm();
  const PetscInt* ranges = nullptr;
  check(MatGetOwnershipRanges(real.matrix(), &ranges));
  const Pairing pairing(kind, {ranges, ranges + size_of(comm) + 1});
  if (!pairing.fits()) return std::nullopt;

  Converter converter(real, pairing);
  const std::vector<PetscInt>* foreign_rows = nullptr;
  bool converted = false;
  collectively(comm, [&] { foreign_rows = &converter.find_foreign_rows(); });
  real.fetch(*foreign_rows);
  collectively(comm, [&] { converted = converter.convert(); });
  if (!on_all_ranks(comm, converted)) return std::nullopt;
  return std::move(converter).finish();
}

}  // namespace

ComplexForm as_complex(LocalRows<double> real) {
  using Kind = Pairing::Kind;
  for (const Kind kind : {Kind::interleaved, Kind::stacked, Kind::stacked_by_rank})
    if (std::optional<ComplexForm> complex = convert(real, kind)) return std::move(*complex);
  return *convert(real, Kind::none);
}

}  // namespace fpm
