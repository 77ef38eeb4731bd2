// What a file holds, in one form for all formats: arrays and texts, with names.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "apps/model/formats/axes.hpp"
#include "apps/model/formats/binary.hpp"

namespace fpm::wave {

using Sizes = std::vector<std::size_t>;

// A part of an array.
struct Box {
  Sizes first, count;
};

// The values in a box, with the last axis fastest.
using ReadBox = std::function<std::vector<double>(const Box&)>;

struct Entry {
  std::string name = {};         // as the user writes it; empty for a file's only array
  std::string path = {};         // as "/model/vp". An attribute lies below its owner.
  Sizes shape = {};              // as its writer saw it: unless axes have names, a matrix's rows are depths
  ReadBox read = {};             // empty for a text
  std::string text = {};         // in lower case
  std::string unread_kind = {};  // what it is, if it is neither
  bool is_attribute = false;
  bool first_axis_fastest = false;

  // What the format itself may state.
  std::string unit = {};
  std::function<std::vector<FileAxis>()> axes = {};
  std::string layout = {};  // the shape in the format's own words

  // The axes that count: beyond two, those of one element do not.
  Sizes long_axes() const;
  Sizes lengths() const;
  bool is_matrix_or_more() const;

  // Of a number or a list; 0 for anything else.
  std::size_t list_length() const;
  std::vector<double> values() const { return read({Sizes(shape.size()), shape}); }

  // From the last part of its path.
  Label label() const;
  bool lies_in(std::string_view group) const;
};

struct Archive {
  std::string path;
  const char* format = "";
  std::vector<Entry> entries = {};
  bool flat = false;  // a plain list, which the user's shape has folded

  std::string location_of(const Entry& entry) const { return entry.name.empty() ? path : path + ":" + entry.name; }

  // For a message: a sentence on what could not be read, or nothing.
  std::string unread() const;

  // Of the entries that pass the test, the nearest that may describe `array`: its attribute, a member of a group that
  // it lies in, or a member of a group that holds no other matrix. Null if there is none.
  const Entry* beside(const Entry& array, const std::function<bool(const Entry&)>& test) const;

  // From its attributes or its name; else from a text beside it, such as "units", if that gives one of this kind.
  std::string unit_of(const Entry& entry, bool (Unit::*kind)() const) const;
};

// Whether an entry is a text with a name such as "units".
bool names_unit(const Entry& entry);

// ASCII from characters of any width, in lower case.
std::string narrow_text(std::string_view bytes);

// The path for a name as the user writes it, with slashes or with MATLAB's dots.
std::string path_for(const Archive& archive, std::string_view name);

// Calls visit(offset) for each element of a box, with the last axis fastest.
template <class Visit>
void for_each_offset(const Box& box, const Sizes& steps, const Visit& visit, std::size_t axis = 0,
                     std::size_t offset = 0) {
  if (axis == steps.size()) return visit(offset);
  for (std::size_t n = 0; n < box.count[axis]; ++n)
    for_each_offset(box, steps, visit, axis + 1, offset + (box.first[axis] + n) * steps[axis]);
}

// The steps along each axis of a dense array whose elements take `size`.
Sizes dense_steps(const Sizes& shape, bool first_axis_fastest, std::size_t size = 1);

// A box of an array that lies in `bytes`, with these steps in bytes.
std::vector<double> read_box(std::string_view bytes, SampleType type, const Sizes& steps, const Box& box);

// A file's only array, from values with the first axis fastest.
Entry entry_of(Sizes shape, std::vector<double> values);

std::string shape_in_words(const Sizes& shape);

}  // namespace fpm::wave
