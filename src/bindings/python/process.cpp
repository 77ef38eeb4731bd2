#include "bindings/python/process.hpp"

#include <fpm.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <string>

#include "support/handle.hpp"

extern char** environ;  // NOLINT(readability-redundant-declaration): only glibc declares it

namespace fpm::python {
namespace {

pid_t starter = 0;

std::map<std::string, std::string> environment() {
  std::map<std::string, std::string> variables;
  for (char** entry = environ; *entry; ++entry) {
    const std::string text = *entry;
    if (const std::size_t sign = text.find('='); sign != std::string::npos)
      variables.emplace(text.substr(0, sign), text.substr(sign + 1));
  }
  return variables;
}

bool under_launcher() {
  const std::array names{"OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMI_PORT", "PMIX_RANK"};
  return std::any_of(names.begin(), names.end(), [](const char* name) { return std::getenv(name); });
}

// MPI_Init in a process that no launcher has started. It leaves variables that would mislead the process's children,
// such as a later mpiexec, so they are put back.
class Alone {
 public:
  Alone() {
    // No daemon, no search for network hardware, no folder that a killed process would leave, and no signal handlers.
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    setenv("OMPI_MCA_opal_signal", "", 0);
  }
  Alone(const Alone&) = delete;
  Alone& operator=(const Alone&) = delete;
  ~Alone() {
    for (const auto& [name, value] : environment())
      if (!before_.count(name)) unsetenv(name.c_str());
    for (const auto& [name, value] : before_) setenv(name.c_str(), value.c_str(), 1);
  }

 private:
  std::map<std::string, std::string> before_ = environment();
};

bool has_ended() {
  int ended = 0;
  check_mpi(MPI_Finalized(&ended));
  return ended || PetscFinalizeCalled;
}

void start_petsc() {
  static char program[] = "python", option[] = "-no_signal_handler";
  static char* words[] = {program, option, nullptr};
  static char** arguments = words;
  static int count = 2;
  PETSC_MPI_THREAD_REQUIRED = MPI_THREAD_SERIALIZED;
  check(PetscInitialize(&count, &arguments, nullptr, nullptr));
  starter = getpid();
}

// Only the main thread is interruptible, so one of each is enough.
struct sigaction interpreters_action;
void (*set_interrupted)(PetscBool) = nullptr;

void on_interrupt(int signal) {
  set_interrupted(PETSC_TRUE);
  interpreters_action.sa_handler(signal);
}

}  // namespace

void start() {
  if (has_ended()) throw Error(PETSC_ERR_ORDER, "PETSc or MPI has been finalized, and cannot start again");
  if (!PetscInitializeCalled && under_launcher()) start_petsc();
  if (!PetscInitializeCalled) {
    const Alone alone;
    start_petsc();
  }
  check(FPMInitializePackage());
}

void stop() {
  if (starter == getpid() && !has_ended()) check(PetscFinalize());
}

Interruptible::Interruptible(PC pc, bool wanted) {
  if (!wanted) return;
  check(PetscObjectQueryFunction(as_object(pc), "PCFPMSetInterrupted_C", &set_interrupted));
  sigaction(SIGINT, nullptr, &interpreters_action);
  struct sigaction action = interpreters_action;
  active_ = set_interrupted && !(action.sa_flags & SA_SIGINFO) && action.sa_handler != SIG_DFL &&
            action.sa_handler != SIG_IGN;
  action.sa_handler = on_interrupt;
  if (active_) sigaction(SIGINT, &action, nullptr);
}

Interruptible::~Interruptible() {
  if (!active_) return;
  sigaction(SIGINT, &interpreters_action, nullptr);
  set_interrupted(PETSC_FALSE);
}

}  // namespace fpm::python
