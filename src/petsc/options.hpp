// The machinery behind options, setters and getters.
#pragma once

#include <functional>

#include "petsc/pc_data.hpp"

namespace fpm {

// Factors survive a change that changes nothing, since many programs read the options before every solve.
template <class Data, class Change>
void change_settings(PC pc, const Change& change) {
  Data* self = data_if<Data>(pc);
  if (!self) return;
  auto settings = self->settings;
  change(settings);
  settings.require_in_range();
  if (settings.values() != self->settings.values()) self->forget();
  self->settings = settings;
}

// The bodies of the public functions of one PC type. Errors name the function that the user called.
template <class Data>
struct Accessors {
  template <class Member, class Value>
  static PetscErrorCode set(PC pc, Member member, Value value, const char* function = __builtin_FUNCTION()) {
    return guarded([&] { change_settings<Data>(pc, [&](auto& settings) { settings.*member = value; }); }, function);
  }

  template <class Member, class Value>
  static PetscErrorCode get(PC pc, Member member, Value* value, const char* function = __builtin_FUNCTION()) {
    return guarded(
        [&] {
          const auto& settings = data_of<Data>(pc).settings;
          if (value) *value = std::invoke(member, settings);
        },
        function);
  }

  template <class... Values>
  static PetscErrorCode hint(PC pc, bool (*change)(GridHint&, Values...), Values... values) {
    return guarded([&] {
      if (Data* self = data_if<Data>(pc); self && change(self->hint, values...)) self->forget();
    });
  }

  static PetscErrorCode get_grid(PC pc, PetscInt* nx, PetscInt* ny) {
    return guarded([&] {
      const Data& self = data_of<Data>(pc);
      const Grid* grid = self.grid();
      if (nx) *nx = grid ? grid->nx() : self.hint.nx;
      if (ny) *ny = grid ? grid->ny() : self.hint.ny;
    });
  }
};

// Each method reads an option into `value`, and returns whether it was given.
class OptionReader {
 public:
  explicit OptionReader(OptionItems items) : items_(items) {}

  bool read(const char* option, const char* help, const char* setter, PetscInt& value) const {
    OptionItems PetscOptionsObject = items_;
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsInt(option, help, setter, value, &value, &given));
    return given_with_value(option, given);
  }

  bool read(const char* option, const char* help, const char* setter, PetscReal& value) const {
    OptionItems PetscOptionsObject = items_;
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsReal(option, help, setter, value, &value, &given));
    return given_with_value(option, given);
  }

  bool read(const char* option, const char* help, const char* setter, PetscBool& value) const {
    OptionItems PetscOptionsObject = items_;
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsBool(option, help, setter, value, &value, &given));
    return given;
  }

  // Not PetscOptionsEnum: in C++, a PetscEnum cannot hold the values of a longer enumeration.
  template <class Enum, PetscInt Count>
  bool read(const char* option, const char* help, const char* setter, const char* const (&names)[Count],
            Enum& value) const {
    OptionItems PetscOptionsObject = items_;
    PetscBool given = PETSC_FALSE;
    PetscInt choice = value;
    check(PetscOptionsEList(option, help, setter, names, Count, names[value], &choice, &given));
    value = static_cast<Enum>(choice);
    return given_with_value(option, given);
  }

 private:
  bool given_with_value(const char* option, PetscBool given) const {
    PetscBool present = PETSC_FALSE;
    check(PetscOptionsHasName(items_->options, items_->prefix, option, &present));
    if (present && !given) throw Error(PETSC_ERR_ARG_WRONG, option, " needs a value");
    return given;
  }

  OptionItems items_;
};

}  // namespace fpm
