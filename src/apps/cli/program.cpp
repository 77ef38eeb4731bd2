#include "apps/cli/program.hpp"

#include <fpm.h>
#include <hdf5.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <iostream>
#include <thread>
#include <vector>

#include "apps/cli/memory.hpp"
#include "apps/cli/options.hpp"

namespace fpm::cli {
namespace {

std::string program_name;

bool is_option(const char* argument) {
  PetscBool is_key = PETSC_FALSE;
  check(PetscOptionsValidKey(argument, &is_key));
  return is_key == PETSC_TRUE;
}

// PETSc drops such a word silently, so "-frequency 4 8" would solve one frequency.
void refuse_stray_arguments(int argc, char** argv) {
  for (int n = 1; n < argc; ++n)
    if (!is_option(argv[n]) && (n == 1 || !is_option(argv[n - 1])))
      throw wave::Error("'", argv[n], "' belongs to no option. Write lists with commas and no spaces, and see -help.");
}

bool all_ranks_arrive(MPI_Comm comm) {
  const double deadline = MPI_Wtime() + 5;
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm, &barrier);
  int arrived = 0;
  while (MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE) == MPI_SUCCESS && arrived == 0 && MPI_Wtime() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  return arrived != 0;
}

// PETSc 3.18 reports a failed malloc with a line number for its code and a function's name for its message.
bool is_out_of_memory(const Error& error) {
  return error.code() == PETSC_ERR_MEM || (errno == ENOMEM && std::strchr(error.what(), ' ') == nullptr);
}

// Objects were abandoned and files may be half open, so neither PetscFinalize nor exit handlers may run.
[[noreturn]] void fail(MPI_Comm failed_ranks, const std::string& message) {
  const bool everywhere = all_ranks_arrive(failed_ranks);
  std::cout.flush();
  std::fflush(nullptr);
  if (!everywhere || rank_in(failed_ranks) == 0) std::cerr << program_name + ": error: " + message + "\n";
  if (!everywhere) MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  MPI_Barrier(failed_ranks);  // the launcher may end all ranks when one exits: let the message out first
  MPI_Finalize();
  std::_Exit(EXIT_FAILURE);
}

}  // namespace

int run_program(int argc, char** argv, const std::string& help, const std::function<void()>& body) {
  program_name = std::filesystem::path(argv[0]).filename();
  bool wants_help = false;
  for (int n = 1; n < argc; ++n) {
    const std::string argument = argv[n];
    wants_help = wants_help || argument == "-help" || argument == "--help" || argument == "-h";
  }
  if (!reserve_blas_work_space()) {
    std::cerr << program_name + ": error: out of memory before the start. Raise the limit, which ulimit -v shows.\n";
    std::_Exit(EXIT_FAILURE);
  }
  // Started after MPI, HDF5 would close its files inside MPI_Finalize, and crash on one whose write had failed.
  H5open();
  MPI_Init(&argc, &argv);
  if (wants_help) {
    if (rank_in(MPI_COMM_WORLD) == 0) std::cout << help;
    return MPI_Finalize();
  }
  MPI_Comm failed_ranks = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &failed_ranks);
  try {
    check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
    keep_repeated_options();
    check(PetscInitialize(&argc, &argv, nullptr, nullptr));
    std::signal(SIGPIPE, SIG_IGN);  // a reader that leaves, as head does, must not cost the results
    check(FPMInitializePackage());
    refuse_stray_arguments(argc, argv);
    body();
    for (const std::string& note : replaced_options(help)) warn(note);
    for (const std::string& name : unread_options()) warn("nothing used the option " + name + ". Is it misspelt?");
    check(PetscFinalize());
  } catch (...) {
    const Error error = as_error(std::current_exception());
    fail(failed_ranks,
         is_out_of_memory(error) ? "out of memory. Use a smaller grid, or ranks on more machines." : error.what());
  }
  MPI_Comm_free(&failed_ranks);
  return MPI_Finalize();
}

void print_line(const std::string& line) {
  if (rank_in(PETSC_COMM_WORLD) == 0) std::cout << line << std::endl;
}

void warn(const std::string& message) {
  if (rank_in(PETSC_COMM_WORLD) == 0) std::cerr << program_name + ": warning: " + message + "\n";
}

double timed(const std::function<void()>& work) {
  MPI_Barrier(PETSC_COMM_WORLD);
  const double start = MPI_Wtime();
  work();
  return reduced(PETSC_COMM_WORLD, MPI_Wtime() - start, MPI_MAX);
}

}  // namespace fpm::cli
