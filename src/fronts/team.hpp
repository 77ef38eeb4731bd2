// The ranks that share a front. The two halves of a team take the front's two children.
#pragma once

#include <memory>

#include "support/mpi.hpp"

namespace fpm {

// All methods but the plain queries are collective over the team. A team of one never enters MPI, so any thread may
// use it.
class Team {
 public:
  Team() = default;
  explicit Team(MPI_Comm whole) : Team(whole, 0) {}
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team() {
    if (comm_ != MPI_COMM_NULL) MPI_Comm_free(&comm_);
  }

  MPI_Comm comm() const { return comm_; }
  int size() const { return size_; }
  int rank() const { return rank_; }
  bool alone() const { return size_ == 1; }
  bool leads() const { return rank_ == 0; }

  // The first rank of the second half, the half that this rank is in, and its team.
  int middle() const { return (size_ + 1) / 2; }
  int side() const { return rank_ < middle() ? 0 : 1; }
  const Team& half() const { return alone() ? *this : *half_; }

  // If the work throws on one rank, it throws on all. It may communicate only within a smaller team.
  template <class Work>
  void together(const Work& work) const {
    if (alone()) return work();
    collectively(comm_, work);
  }

  void broadcast(void* data, std::size_t bytes, int root) const {
    for_each_piece(alone() ? 0 : bytes, most_message_bytes, [&](std::size_t first, int piece) {
      if (piece > 0) check_mpi(MPI_Bcast(static_cast<char*>(data) + first, piece, MPI_BYTE, root, comm_));
    });
  }

  template <class T>
  void broadcast(std::vector<T>& items, int root) const {
    std::size_t count = items.size();
    broadcast(&count, sizeof count, root);
    together([&] { items.resize(count); });
    broadcast(items.data(), count * sizeof(T), root);
  }

  template <class T>
  void sum(T* values, std::size_t count) const {
    if (!alone()) reduce(comm_, values, count, MPI_SUM);
  }

  bool any(bool condition) const { return alone() ? condition : !on_all_ranks(comm_, !condition); }

 private:
  Team(MPI_Comm outer, int colour) {
    check_mpi(MPI_Comm_split(outer, colour, 0, &comm_));
    size_ = size_of(comm_);
    rank_ = rank_in(comm_);
    if (!alone()) half_.reset(new Team(comm_, side()));
  }

  MPI_Comm comm_ = MPI_COMM_NULL;
  int size_ = 1, rank_ = 0;
  std::unique_ptr<Team> half_;
};

}  // namespace fpm
