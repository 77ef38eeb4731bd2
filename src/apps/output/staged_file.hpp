#pragma once

#include <mpi.h>

#include <string>

namespace fpm::wave {

// An output that is written under another name and then renamed, so that a failed or interrupted run leaves an
// earlier file as it was. An exception or a signal to stop removes the draft. A replaced file keeps its mode.
class StagedFile {
 public:
  // Collective. Creates the draft at once, so that a bad path or a lack of `bytes` on the disk shows early.
  StagedFile(MPI_Comm comm, const std::string& path, double bytes = 0);
  StagedFile(const StagedFile&) = delete;
  ~StagedFile();

  const std::string& path() const { return path_; }
  const std::string& draft() const { return draft_; }

  // Collective. The draft must be closed.
  void publish();

 private:
  MPI_Comm comm_;
  std::string path_, target_, draft_;
};

}  // namespace fpm::wave
