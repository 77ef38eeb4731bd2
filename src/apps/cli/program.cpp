#include "apps/cli/program.hpp"

#include <fpm.h>
#include <hdf5.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <thread>
#include <vector>

#include "apps/cli/memory.hpp"
#include "apps/cli/options.hpp"

namespace fpm::cli {
namespace {

using wave::check;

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

// Objects were abandoned and files may be half open, so neither PetscFinalize nor exit handlers may run.
[[noreturn]] void fail(MPI_Comm failed_ranks, const std::string& message) {
  const bool everywhere = all_ranks_arrive(failed_ranks);
  std::cout.flush();
  std::fflush(nullptr);
  if (!everywhere || wave::rank_in(failed_ranks) == 0) std::cerr << program_name + ": error: " + message + "\n";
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
    if (wave::rank_in(MPI_COMM_WORLD) == 0) std::cout << help;
    return MPI_Finalize();
  }
  MPI_Comm failed_ranks = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &failed_ranks);
  try {
    check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
    check(PetscInitialize(&argc, &argv, nullptr, nullptr));
    std::signal(SIGPIPE, SIG_IGN);  // a reader that leaves, as head does, must not cost the results
    check(FPMInitializePackage());
    refuse_stray_arguments(argc, argv);
    body();
    for (const std::string& name : unread_options()) warn("nothing used the option " + name + ". Is it misspelt?");
    check(PetscFinalize());
  } catch (const std::bad_alloc&) {
    fail(failed_ranks, "out of memory. Use a smaller grid, or ranks on more machines.");
  } catch (const std::exception& error) {
    fail(failed_ranks, error.what());
  }
  MPI_Comm_free(&failed_ranks);
  return MPI_Finalize();
}

void print_line(const std::string& line) {
  if (wave::rank_in(PETSC_COMM_WORLD) == 0) std::cout << line << std::endl;
}

void warn(const std::string& message) {
  if (wave::rank_in(PETSC_COMM_WORLD) == 0) std::cerr << program_name + ": warning: " + message + "\n";
}

double timed(const std::function<void()>& work) {
  MPI_Barrier(PETSC_COMM_WORLD);
  const double start = MPI_Wtime();
  work();
  return wave::reduce(PETSC_COMM_WORLD, MPI_MAX, MPI_Wtime() - start);
}

}  // namespace fpm::cli
