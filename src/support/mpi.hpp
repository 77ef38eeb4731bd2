// Typed forms of the few MPI collectives that the library uses.
#pragma once

#include <complex>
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
  using Single = std::complex<float>;
  static_assert(std::is_same_v<T, int> || std::is_same_v<T, double> || std::is_same_v<T, Single> ||
                std::is_same_v<T, PetscScalar>);
  if (std::is_same_v<T, int>) return MPI_INT;
  if (std::is_same_v<T, Single>) return MPI_C_FLOAT_COMPLEX;
  return std::is_same_v<T, double> ? MPI_DOUBLE : MPIU_SCALAR;
}

template <class T>
void reduce(MPI_Comm comm, T* values, std::size_t count, MPI_Op operation) {
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), mpi_type<T>(), operation, comm));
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
  const int bytes = static_cast<int>(own.size() * sizeof(T));
  std::vector<int> counts(size_of(comm)), starts(counts.size() + 1);
  check_mpi(MPI_Allgather(&bytes, 1, MPI_INT, counts.data(), 1, MPI_INT, comm));
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  std::vector<T> all;
  collectively(comm, [&] { all.resize(starts.back() / sizeof(T)); });
  check_mpi(MPI_Allgatherv(own.data(), bytes, MPI_BYTE, all.data(), counts.data(), starts.data(), MPI_BYTE, comm));
  return all;
}

// Nonblocking messages that complete together. Each is a whole number of 8-byte words, which lifts MPI's 2 GiB limit.
// Those between two ranks must be posted in the same order on both.
class Messages {
 public:
  // A private copy of the communicator keeps these messages apart from PETSc's.
  explicit Messages(MPI_Comm comm) { check_mpi(MPI_Comm_dup(comm, &comm_)); }
  Messages(const Messages&) = delete;
  Messages& operator=(const Messages&) = delete;
  ~Messages() { MPI_Comm_free(&comm_); }

  void reserve(std::size_t count) { requests_.reserve(count); }
  void send(int peer, const void* data, std::size_t bytes) {
    check_mpi(MPI_Isend(data, static_cast<int>(bytes / 8), MPI_UINT64_T, peer, 0, comm_, &requests_.emplace_back()));
  }
  void receive(int peer, void* data, std::size_t bytes) {
    check_mpi(MPI_Irecv(data, static_cast<int>(bytes / 8), MPI_UINT64_T, peer, 0, comm_, &requests_.emplace_back()));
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
