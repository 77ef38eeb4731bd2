// Sparse sources and receivers, and what they are to the leaves that hold them.
#pragma once

#include <map>
#include <vector>

#include "matrix/fields.hpp"

namespace fpm {

// The columns of B or the rows of C. A rank holds the entries that lie in its own rows of the matrix.
struct SparseVectors {
  struct Entry {
    PetscInt row;
    int vector;
    Complex value;
  };

  int count = 0;
  std::vector<Entry> entries;
};

// The parts of some vectors that lie in one region, scaled.
struct Terminal {
  struct Entry {
    int position;
    Complex value;
  };

  std::vector<int> vectors;               // ascending
  std::vector<std::vector<Entry>> parts;  // of each
  Matrix<Complex> traces;                 // what each causes as a source, in a row
};

// Calls visit(row of the batch, part of the terminal) for the vectors from `first` on that lie in both.
template <class Visit>
void for_each_part(const Terminal& terminal, int first, int count, const Visit& visit) {
  const std::vector<int>& vectors = terminal.vectors;
  for (auto at = std::lower_bound(vectors.begin(), vectors.end(), first); at != vectors.end() && *at < first + count;
       ++at)
    visit(*at - first, static_cast<int>(at - vectors.begin()));
}

struct Terminals {
  // Collective. The vectors are sources of the scaled matrix, or of its transpose. Each is divided by its size.
  Terminals(const SparseVectors& vectors, const Regions& regions, const Scaling& scaling, bool transposed);

  // The most vectors in one region.
  int depth() const;

  std::vector<double> sizes;
  std::map<int, Terminal> by_region;
};

// Leaves do not see each other, so one column serves a different vector in each: the jth column holds the part
// `first + j` of every terminal. Solutions are not kept, but seen through the parts of other terminals.
class TerminalFields final : public Fields {
 public:
  TerminalFields(const Regions& regions, const Terminals& sources, int first, int columns)
      : regions_(regions), sources_(sources), first_(first), columns_(columns) {}

  // From now on only regions with receivers too are covered. Each adds to its matrix of sources by receivers.
  void observe(const Terminals& receivers, std::map<int, Matrix<Complex>>& seen) {
    receivers_ = &receivers;
    seen_ = &seen;
  }

  int columns() const override { return columns_; }
  bool covers(int region) const override { return has_part(region, 0); }
  bool read(List<int> regions, int column, AnyView values) const override;
  void add(List<int> regions, int column, AnyView values) override;

 private:
  bool has_part(int region, int column) const;

  template <class T>
  void read_as(int region, int column, View<T> values) const;
  template <class T>
  void add_as(int region, int column, View<T> values);

  const Regions& regions_;
  const Terminals& sources_;
  int first_, columns_;
  const Terminals* receivers_ = nullptr;
  std::map<int, Matrix<Complex>>* seen_ = nullptr;
};

}  // namespace fpm
