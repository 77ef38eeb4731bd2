// Lists that every rank may send to every other.
#pragma once

#include <limits>

#include "support/mpi.hpp"

namespace fpm {

// Collective. Sends parcels[r] to rank r, and returns what has arrived, in the order of the senders.
template <class T>
std::vector<T> delivered(MPI_Comm comm, std::vector<std::vector<T>> parcels) {
  static_assert(std::is_trivially_copyable_v<T>);
  const int ranks = size_of(comm);
  if (ranks == 1) return std::move(parcels[0]);

  const auto add = [](int sum, std::size_t count) {
    if (sum + count > std::numeric_limits<int>::max())
      throw Error(PETSC_ERR_SUP, "A rank must exchange more than 2^31 items to cut the matrix. Use more ranks");
    return sum + static_cast<int>(count);
  };
  std::vector<int> sent, sent_starts{0}, received, received_starts{0};
  std::vector<T> outgoing, incoming;
  collectively(comm, [&] {
    for (std::vector<T>& parcel : parcels) {
      sent_starts.push_back(add(sent_starts.back(), parcel.size()));
      sent.push_back(static_cast<int>(parcel.size()));
      outgoing.insert(outgoing.end(), parcel.begin(), parcel.end());
      parcel = std::vector<T>();
    }
    received.resize(ranks);
  });
  check_mpi(MPI_Alltoall(sent.data(), 1, MPI_INT, received.data(), 1, MPI_INT, comm));
  collectively(comm, [&] {
    for (const int count : received) received_starts.push_back(add(received_starts.back(), count));
    incoming.resize(received_starts.back());
  });
  MPI_Datatype item = MPI_DATATYPE_NULL;
  check_mpi(MPI_Type_contiguous(sizeof(T), MPI_BYTE, &item));
  check_mpi(MPI_Type_commit(&item));
  const int code = MPI_Alltoallv(outgoing.data(), sent.data(), sent_starts.data(), item, incoming.data(),
                                 received.data(), received_starts.data(), item, comm);
  MPI_Type_free(&item);
  check_mpi(code);
  return incoming;
}

// Collective. The same for the parcels that pack(parcels) fills. It may throw, and must not communicate.
template <class T, class Pack>
std::vector<T> deliver(MPI_Comm comm, const Pack& pack) {
  std::vector<std::vector<T>> parcels;
  collectively(comm, [&] {
    parcels.resize(size_of(comm));
    pack(parcels);
  });
  return delivered(comm, std::move(parcels));
}

}  // namespace fpm
