// What receivers see of sources, from upward passes alone. Each step of a pass takes some traces t out of the system,
// and solves for M t. A receiver is a source of the transposed system, and sees the sum of t_receiver' M t_source over
// the steps that both pass.
#pragma once

#include <exception>
#include <map>
#include <mutex>
#include <tuple>
#include <vector>

#include "dense/matrix.hpp"

namespace fpm {

class Meetings {
 public:
  // Names a step alike in all passes, by the first slot that it takes out.
  struct Place {
    int page, slot;

    bool operator<(Place other) const { return std::tie(page, slot) < std::tie(other.page, other.slot); }
  };

  // The next pass carries receivers from the one with this number on, or else sources.
  void expect_receivers(int first) { first_receiver_ = first; }
  void expect_sources() { first_receiver_ = -1; }

  // Any worker may call it. Both have a row per right-hand side. Ranks wait for each other in a pass, so a lack of
  // memory is kept for add_seen() to throw.
  template <class T>
  void note(Place place, View<T> taken, View<T> solved);

  // Adds what each receiver sees, in a column, of the sources of the last pass, in the rows. Forgets those sources.
  void add_seen(View<Complex> seen);

 private:
  // Those that are not zero at one place, one after the other.
  template <class T>
  struct Visitors {
    std::vector<int> numbers;
    std::vector<T> values;
  };
  template <class T>
  struct Records {
    std::map<Place, Visitors<T>> receivers, sources;
  };

  template <class T>
  void record(Visitors<T>& visitors, View<T> rows) const;
  template <class T>
  static void add_seen(Records<T>& records, View<Complex> seen);

  std::mutex mutex_;
  std::exception_ptr failure_;
  std::tuple<Records<std::complex<float>>, Records<Complex>> records_;
  int first_receiver_ = -1;
};

}  // namespace fpm
