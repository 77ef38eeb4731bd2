#include "apps/output/staged_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <iomanip>
#include <random>

#include "apps/wave/petsc.hpp"

namespace fpm::wave {
namespace {

namespace fs = std::filesystem;

std::array<std::atomic<const char*>, 8> open_drafts{};

void remove_drafts_and_stop(int signal) {
  for (const auto& slot : open_drafts)
    if (const char* draft = slot) unlink(draft);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void replace_open_draft(const char* before, const char* after) {
  for (auto& slot : open_drafts)
    if (const char* expected = before; slot.compare_exchange_strong(expected, after)) return;
}

void remove_drafts_on_signals() {
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size then fails a write, as a full disk does
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU})
    if (std::signal(signal, remove_drafts_and_stop) == SIG_IGN) std::signal(signal, SIG_IGN);  // as under nohup
}

// Only root may keep another's ownership. Where the group cannot be kept either, it gets no rights.
void inherit_permissions(int draft, const std::string& target) {
  struct stat earlier {};
  if (stat(target.c_str(), &earlier) != 0) return;
  const bool same_group = fchown(draft, earlier.st_uid, earlier.st_gid) == 0 || fchown(draft, -1, earlier.st_gid) == 0;
  fchmod(draft, earlier.st_mode & (same_group ? 0777 : 0707));
}

}  // namespace

StagedFile::StagedFile(MPI_Comm comm, const std::string& path, double bytes)
    : comm_(comm), path_(path), target_(fs::weakly_canonical(fs::absolute(path))) {
  unsigned tag = std::random_device()();
  MPI_Bcast(&tag, 1, MPI_UNSIGNED, 0, comm);
  draft_ = concat(target_, ".partial-", std::hex, tag);
  remove_drafts_on_signals();
  on_first_rank(comm, [&] {
    if (fs::exists(target_) && !fs::is_regular_file(target_))
      throw Error("cannot write ", path, ": it exists and is not a regular file.");
    std::error_code unknown;
    const auto room = static_cast<double>(fs::space(fs::path(target_).parent_path(), unknown).available);
    if (!unknown && bytes > room)
      throw Error("cannot write ", path, ": it takes ", std::setprecision(3), bytes / 1e9, " GB, and the disk has ",
                  room / 1e9, " GB free.");
    const bool writable = !fs::exists(target_) || access(target_.c_str(), W_OK) == 0;
    const int file = writable ? open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666) : -1;
    if (file < 0) throw Error("cannot write ", path, ": ", std::strerror(errno), ".");
    inherit_permissions(file, target_);
    close(file);
  });
  replace_open_draft(nullptr, draft_.c_str());
}

StagedFile::~StagedFile() {
  unlink(draft_.c_str());
  replace_open_draft(draft_.c_str(), nullptr);
}

void StagedFile::publish() {
  MPI_Barrier(comm_);
  on_first_rank(comm_, [&] {
    const int file = open(draft_.c_str(), O_WRONLY);
    const bool on_disk = file >= 0 && fsync(file) == 0 && close(file) == 0;
    if (!on_disk || std::rename(draft_.c_str(), target_.c_str()) != 0)
      throw Error("cannot write ", path_, ": ", std::strerror(errno), ".");
  });
}

}  // namespace fpm::wave
