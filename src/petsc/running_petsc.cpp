#include "petsc/running_petsc.hpp"

#include <dlfcn.h>

#include <array>
#include <cstdint>
#include <memory>

#include "support/error.hpp"

namespace fpm {
namespace {

// What must agree, each in the words of a message.
using Traits = std::array<std::string, 4>;

Traits traits(int major, int minor, std::size_t scalar, std::size_t real, std::size_t index) {
  const char* precision = real == 8 ? "double" : real == 4 ? "single" : real == 2 ? "half" : "quadruple";
  return {text("release ", major, ".", minor), scalar == real ? "real scalars" : "complex scalars",
          text(precision, " precision"), text(8 * index, "-bit indices")};
}

// The PETSc of the calling code. A program that has loaded its PETSc privately, as Python does, leaves this library
// bound to another, so the caller's comes first.
class RunningPetsc {
 public:
  explicit RunningPetsc(const void* caller) {
    if (Dl_info info{}; dladdr(caller, &info)) library_.reset(dlopen(info.dli_fname, RTLD_LAZY | RTLD_NOLOAD));
  }

  Traits ask() const {
    // There is room for a PetscInt of either size. A small one fills one half of it, and leaves the other zero.
    alignas(8) std::int32_t major[2]{}, minor[2]{};
    static_cast<void>(function("PetscGetVersionNumber", PetscGetVersionNumber)(
        reinterpret_cast<PetscInt*>(major), reinterpret_cast<PetscInt*>(minor), nullptr, nullptr));
    return traits(major[0] | major[1], minor[0] | minor[1], size_of("scalar"), size_of("real"), size_of("int"));
  }

 private:
  struct Close {
    void operator()(void* library) const { dlclose(library); }
  };

  template <class Function>
  Function* function(const char* name, Function* bound) const {
    void* found = library_ ? dlsym(library_.get(), name) : nullptr;
    return found ? reinterpret_cast<Function*>(found) : bound;
  }

  std::size_t size_of(const char* type_name) const {
    PetscDataType type = PETSC_DATATYPE_UNKNOWN;
    int found = 0;  // room for a PetscBool of either size
    std::size_t bytes = 0;
    static_cast<void>(function("PetscDataTypeFromString", PetscDataTypeFromString)(
        type_name, &type, reinterpret_cast<PetscBool*>(&found)));
    static_cast<void>(function("PetscDataTypeGetSize", PetscDataTypeGetSize)(type, &bytes));
    return bytes;
  }

  std::unique_ptr<void, Close> library_;
};

}  // namespace

std::string petsc_mismatch(const void* caller) {
  const std::string remedy = "Rebuild fpm with PETSC_DIR and PETSC_ARCH set to the PETSc of this program.";
  const Traits running = RunningPetsc(caller).ask();
  const Traits built =
      traits(PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, sizeof(PetscScalar), sizeof(PetscReal), sizeof(PetscInt));
  std::string ours, theirs;
  for (std::size_t i = 0; i < built.size(); ++i) {
    if (built[i] == running[i]) continue;
    ours += (ours.empty() ? "" : " and ") + built[i];
    theirs += (theirs.empty() ? "" : " and ") + running[i];
  }
  if (!ours.empty())
    return text("fpm was built on a PETSc with ", ours, ", but this program runs one with ", theirs, ". ", remedy);

  // PetscInitialize sets the communicator before it loads libraries, and calls itself done only afterwards.
  if (PETSC_COMM_WORLD == MPI_COMM_NULL)
    return "The PETSc that fpm was built on has not been started. Call PetscInitialize() first. If that has been done, "
           "this program runs another copy of PETSc. " +
           remedy;
  return "";
}

}  // namespace fpm
