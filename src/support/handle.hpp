// Owning references to PETSc objects.
#pragma once

#include <utility>

#include "support/error.hpp"

namespace fpm {

template <class Object>
PetscObject as_object(Object object) {
  return reinterpret_cast<PetscObject>(object);
}

template <class Object>
MPI_Comm comm_of(Object object) {
  return PetscObjectComm(as_object(object));
}

template <class Object>
bool has_type(Object object, const char* type) {
  PetscBool same = PETSC_FALSE;
  check(PetscObjectTypeCompare(as_object(object), type, &same));
  return same;
}

template <class Object>
class Handle {
 public:
  Handle() = default;
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Handle() { reset(); }

  // A further reference to an object that the caller keeps.
  static Handle share(Object object) {
    Handle handle;
    check(PetscObjectReference(as_object(object)));
    handle.object_ = object;
    return handle;
  }

  operator Object() const { return object_; }
  Object get() const { return object_; }
  Object release() { return std::exchange(object_, nullptr); }
  void reset() { static_cast<void>(PetscObjectDereference(as_object(release()))); }

  // Where a PETSc constructor puts its result.
  Object* put() {
    reset();
    return &object_;
  }

 private:
  Object object_ = nullptr;
};

}  // namespace fpm
