// Typed forms of the few MPI collectives that the library uses.
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>
#include <limits>
#include <numeric>
#include <type_traits>
#include <vector>

#include "support/error.hpp"

namespace fpm {

inline int rank_in(MPI_Comm comm) {
  int rank = 0;
  check_mpi(MPI_Comm_rank(comm, &rank));
  return rank;
}

inline int size_of(MPI_Comm comm) {
  int size = 0;
  check_mpi(MPI_Comm_size(comm, &size));
  return size;
}

template <class T>
MPI_Datatype mpi_type() {
  if constexpr (std::is_same_v<T, double>) {
    return MPI_DOUBLE;
  } else if constexpr (std::is_same_v<T, std::complex<double>>) {
    return MPI_C_DOUBLE_COMPLEX;
  } else if constexpr (std::is_same_v<T, std::complex<float>>) {
    return MPI_C_FLOAT_COMPLEX;
  } else {
    static_assert(std::is_integral_v<T> && std::is_signed_v<T> && (sizeof(T) == sizeof(int) || sizeof(T) == 8));
    return sizeof(T) == sizeof(int) ? MPI_INT : MPI_INT64_T;
  }
}

// MPI counts in int, and some of its implementations count bytes so. Longer arrays go in pieces.
constexpr std::size_t most_message_bytes = std::size_t{1} << 30;

// Calls visit(first, count) for consecutive pieces of an array, and once for an empty one.
template <class Visit>
void for_each_piece(std::size_t count, std::size_t most, const Visit& visit) {
  for (std::size_t first = 0; first == 0 || first < count; first += most)
    visit(first, static_cast<int>(std::min(most, count - first)));
}

template <class T>
void reduce(MPI_Comm comm, T* values, std::size_t count, MPI_Op operation) {
  for_each_piece(count, most_message_bytes / sizeof(T), [&](std::size_t first, int piece) {
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, values + first, piece, mpi_type<T>(), operation, comm));
  });
}

template <class T>
T reduced(MPI_Comm comm, T value, MPI_Op operation) {
  reduce(comm, &value, 1, operation);
  return value;
}

inline bool on_all_ranks(MPI_Comm comm, bool condition) { return reduced(comm, condition ? 1 : 0, MPI_MIN) == 1; }

// The short lists of all ranks, joined in rank order on every rank.
template <class T>
std::vector<T> joined(MPI_Comm comm, const std::vector<T>& own) {
  const auto total = reduced(comm, static_cast<std::int64_t>(own.size() * sizeof(T)), MPI_SUM);
  if (total > std::numeric_limits<int>::max())
    throw Error(PETSC_ERR_SUP, "A list of ", total,
                " bytes that all ranks share is too long for MPI. Use larger leaves");
  const int bytes = static_cast<int>(own.size() * sizeof(T));
  std::vector<int> counts(size_of(comm)), starts(counts.size() + 1);
  check_mpi(MPI_Allgather(&bytes, 1, MPI_INT, counts.data(), 1, MPI_INT, comm));
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  std::vector<T> all;
  collectively(comm, [&] { all.resize(starts.back() / sizeof(T)); });
  check_mpi(MPI_Allgatherv(own.data(), bytes, MPI_BYTE, all.data(), counts.data(), starts.data(), MPI_BYTE, comm));
  return all;
}

// Nonblocking messages that complete together. Those between two ranks must be posted in the same order and with the
// same sizes on both.
class Messages {
 public:
  // A private copy of the communicator keeps these messages apart from PETSc's.
  explicit Messages(MPI_Comm comm) { check_mpi(MPI_Comm_dup(comm, &comm_)); }
  Messages(const Messages&) = delete;
  Messages& operator=(const Messages&) = delete;
  ~Messages() { MPI_Comm_free(&comm_); }

  void reserve(std::size_t count) { requests_.reserve(count); }
  void send(int peer, const void* data, std::size_t bytes) {
    for_each_piece(bytes, most_message_bytes, [&](std::size_t first, int piece) {
      check_mpi(MPI_Isend(static_cast<const char*>(data) + first, piece, MPI_BYTE, peer, 0, comm_,
                          &requests_.emplace_back()));
    });
  }
  void receive(int peer, void* data, std::size_t bytes) {
    for_each_piece(bytes, most_message_bytes, [&](std::size_t first, int piece) {
      check_mpi(
          MPI_Irecv(static_cast<char*>(data) + first, piece, MPI_BYTE, peer, 0, comm_, &requests_.emplace_back()));
    });
  }
  void wait() {
    check_mpi(MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE));
    requests_.clear();
  }

 private:
  MPI_Comm comm_ = MPI_COMM_NULL;
  std::vector<MPI_Request> requests_;
};

}  // namespace fpm
