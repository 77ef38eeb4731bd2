#include "apps/model/find_array.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"
#include "apps/model/geometry.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

using Entries = std::vector<const Entry*>;

bool is_property(Meaning meaning) {
  return meaning == Meaning::speed || meaning == Meaning::density || meaning == Meaning::quality;
}

template <class Test>
Entries those(Entries entries, const Test& test) {
  entries.erase(std::remove_if(entries.begin(), entries.end(), [&](const Entry* entry) { return !test(*entry); }),
                entries.end());
  return entries;
}

// A name is offered only if it says that the array is the wanted one. Otherwise the ranges help to choose.
std::string list_of_candidates(const Archive& archive, const Entries& candidates, Meaning wanted) {
  constexpr std::size_t most_listed = 8;
  constexpr double most_read = 1e7;
  const Entries fitting = those(candidates, [&](const Entry& entry) { return entry.label().meaning == wanted; });
  std::vector<std::string> items;
  for (const Entry* entry : candidates) {
    if (items.size() == most_listed) {
      items.emplace_back("and more");
      break;
    }
    items.push_back(entry->name);
    if (fitting.size() == 1) continue;
    const Sizes sizes = entry->lengths();
    const bool is_small = sizes.size() == 2 && static_cast<double>(sizes[0]) * sizes[1] < most_read;
    items.back() +=
        is_small ? concat(" (", range_in_words(entry->values()), ")") : " of shape " + shape_in_words(sizes);
  }
  return concat(join(items, ", "), ". Name one",
                fitting.size() == 1 ? ", as in " + archive.location_of(*fitting[0]) : " after the path and a colon.");
}

const Entry& choose(const Archive& archive, const std::string& name, const ArrayHints& hints) {
  if (archive.entries.size() == 1 && archive.entries[0].name.empty()) {
    if (!name.empty()) throw Error(archive.path, " holds one array, so it has no part ", name, ".");
    return archive.entries[0];
  }
  Entries candidates;
  for (const Entry& entry : archive.entries)
    if (entry.is_matrix_or_more()) candidates.push_back(&entry);
  if (candidates.empty())
    throw Error(archive.path, " holds no two-dimensional array of real numbers.", archive.unread());
  if (!name.empty()) {
    const std::string path = path_for(archive, name);
    const Entries named =
        those(candidates, [&](const Entry& entry) { return entry.path == path || entry.lies_in(path); });
    if (named.size() == 1 && named[0]->path == path) return *named[0];
    if (named.empty())
      throw Error(archive.path, " has no 2D dataset ", name, ". It has ",
                  list_of_candidates(archive, candidates, hints.wanted));
    candidates = named;
  }
  // A plain matrix goes before arrays with more axes, unless their names or -slice speak for them.
  const Entries likely = those(candidates, [&](const Entry& entry) {
    return entry.shape.size() == 2 || !hints.slice.empty() || entry.label().meaning == hints.wanted;
  });
  const Entries& left = likely.empty() ? candidates : likely;
  if (left.size() > 1)
    throw Error(archive.path, " holds several candidate datasets: ", list_of_candidates(archive, left, hints.wanted));
  if (const Meaning meaning = left[0]->label().meaning; is_property(meaning) && meaning != hints.wanted)
    throw Error(
        archive.path, " holds only ", left[0]->name,
        ", whose name is that of another quantity. If it is the right one, name it after the path and a colon.");
  return *left[0];
}

// For each axis its index, or nothing for the two of the plane.
using Slice = std::vector<std::optional<double>>;

// Bare numbers are for the y axis if the file has one beside the depth, and otherwise for the slowest axes.
Slice slice_for(const Entry& entry, const std::vector<FileAxis>& axes, const std::string& text) {
  Slice given;
  if (!text.empty())
    for (const std::string_view piece : split(text, ','))
      given.push_back(piece == ":" ? std::nullopt : std::optional(parse_number(piece).value_or(-1)));
  if (std::count(given.begin(), given.end(), std::nullopt) > 0) {
    if (given.size() != entry.shape.size()) return given;
    Slice kept;
    for (const std::size_t axis : entry.long_axes()) kept.push_back(given[axis]);
    return kept;
  }
  const std::size_t rank = axes.size();
  while (given.size() > rank - 2 && given.back() == 0.0) given.pop_back();  // for axes of one element
  if (given.size() != rank - 2) return {};
  const auto place_of = [&](Meaning meaning) -> std::size_t {
    const auto has_it = [&](const FileAxis& axis) { return axis.label.meaning == meaning; };
    return std::find_if(axes.begin(), axes.end(), has_it) - axes.begin();
  };
  const bool has_y = rank == 3 && std::max(place_of(Meaning::y),
                                           std::min(place_of(Meaning::depth), place_of(Meaning::elevation))) < rank;
  Slice slice(rank);
  for (std::size_t n = 0; n < given.size(); ++n)
    slice[has_y ? place_of(Meaning::y) : entry.first_axis_fastest ? rank - 1 - n : n] = given[n];
  return slice;
}

bool fits(const Slice& slice, const Sizes& sizes) {
  if (slice.size() != sizes.size() || std::count(slice.begin(), slice.end(), std::nullopt) != 2) return false;
  for (std::size_t n = 0; n < sizes.size(); ++n)
    if (const double index = slice[n].value_or(0); !(index >= 0 && index < sizes[n] && index == std::floor(index)))
      return false;
  return true;
}

[[noreturn]] void refuse_slice(const std::string& subject, const Entry& entry, const std::vector<FileAxis>& axes,
                               const std::string& text) {
  const std::size_t rank = axes.size();
  const std::string zeros = join(std::vector<std::string>(rank - 2, "0"), ",");
  std::vector<std::string> example;
  for (const std::optional<double>& index : slice_for(entry, axes, zeros)) example.emplace_back(index ? "0" : ":");
  throw Error(subject, " holds a ", rank, "D array of shape ",
              entry.layout.empty() ? shape_in_words(entry.lengths()) : entry.layout,
              text.empty() ? ", and no two-dimensional model." : ", which has no model " + text + ".",
              rank == 2 ? ""
                        : concat(" -slice takes a plane of it, counted from 0: -slice ", zeros, " is short for -slice ",
                                 join(example, ","), ", with an index or a colon for each axis."));
}

// y is the depth beside x, and the distance beside z.
int verticality(const FileAxis& axis) {
  if (axis.label.meaning == Meaning::depth || axis.label.meaning == Meaning::elevation) return 1;
  return axis.label.meaning == Meaning::x ? -1 : 0;
}

// `x` and `z` describe the raster's axes as they now are. Turns it until x runs right and z down.
void place_axes(FileArray& array, FileAxis x, FileAxis z) {
  Raster& raster = array.raster;
  array.transposed = verticality(z) < verticality(x);
  if (array.transposed) {
    raster = raster.transposed();
    std::swap(x, z);
  }
  const double last_x = x.first + x.step * (raster.nx - 1), last_z = z.first + z.step * (raster.nz - 1);
  // Depths that are all negative are heights.
  const bool points_up = z.label.meaning == Meaning::elevation || std::max(z.first, last_z) < std::abs(z.step) / 2;
  array.flipped = points_up ? z.step > 0 : z.step < 0;
  if (array.flipped) raster = raster.upside_down();
  if (x.step < 0) raster = raster.mirrored();
  const Point corner{std::min(x.first, last_x), (points_up ? -1 : 1) * (array.flipped ? last_z : z.first)};
  array.has_origin = std::abs(corner.x) > 1e-3 * std::abs(x.step) || std::abs(corner.z) > 1e-3 * std::abs(z.step);
  array.in_feet = is_in_feet(x.label.unit) || is_in_feet(z.label.unit);
  array.steps_have_unit = !x.label.unit.empty() || !z.label.unit.empty();
  const std::optional<double> x_unit = metres_per_unit(x, z), z_unit = metres_per_unit(z, x);
  if (x_unit && z_unit) {
    array.spacing = {std::abs(x.step) * *x_unit, std::abs(z.step) * *z_unit};
    array.origin = {corner.x * *x_unit, corner.z * *z_unit};
  } else if (x.step != 0 && z.step != 0) {
    array.remark = concat("Its steps are ", std::abs(x.step), " along x and ", std::abs(z.step), " along z.");
  }
}

// "NAME:INDICES", "NAME" or "INDICES", as the name and the indices.
std::pair<std::string, std::string> split_part(const Archive& archive, const std::string& part) {
  const auto is_named_so = [&](const Entry& entry) { return trim(entry.name, "/") == trim(part, "/"); };
  const std::size_t start = part.rfind(':') + 1;
  if (std::any_of(archive.entries.begin(), archive.entries.end(), is_named_so) || !parse_numbers(part.substr(start)))
    return {part, ""};
  return {part.substr(0, start == 0 ? 0 : start - 1), part.substr(start)};
}

}  // namespace

FileArray read_array(const std::string& location, const ArrayHints& hints) {
  Location place = split_location(location);
  const Archive archive = open_archive(InputFile(place.path), place.part, hints);
  const auto [name, indices] = split_part(archive, place.part);
  const Entry& entry = choose(archive, name, hints);
  const std::string subject = archive.location_of(entry);
  const Sizes kept = entry.long_axes(), sizes = entry.lengths();
  if (sizes.size() < 2 || *std::min_element(sizes.begin(), sizes.end()) == 0)
    throw Error(subject, " holds an array of shape ", shape_in_words(entry.shape), ", and a model has two dimensions.");

  const Geometry geometry = find_geometry(archive, entry);
  // A plane of Q or of the density may go with a slice of the speeds.
  const bool is_sliced = sizes.size() > 2 || hints.wanted == Meaning::speed;
  const std::string wanted = !indices.empty() ? indices : is_sliced ? hints.slice : "";
  const Slice slice = slice_for(entry, geometry.axes, wanted);
  if (!fits(slice, sizes)) refuse_slice(subject, entry, geometry.axes, wanted);
  Box box{Sizes(entry.shape.size()), Sizes(entry.shape.size(), 1)};
  Sizes plane;
  for (std::size_t n = 0; n < sizes.size(); ++n) {
    box.first[kept[n]] = static_cast<std::size_t>(slice[n].value_or(0));
    if (slice[n]) continue;
    box.count[kept[n]] = sizes[n];
    plane.push_back(n);
  }
  const std::vector<double> values = entry.read(box);
  FileArray array{archive.format, raster_from_rows(sizes[plane[0]], sizes[plane[1]], {values.begin(), values.end()}),
                  archive.unit_of(entry, &Unit::gives_speed), archive.flat};
  array.remark = geometry.remark;
  array.doubt = geometry.doubt;
  place_axes(array, geometry.axes[plane[1]], geometry.axes[plane[0]]);
  array.transposed = array.transposed && !geometry.has_own_names;
  array.flipped = array.flipped && !geometry.has_own_steps;
  return array;
}

}  // namespace fpm::wave
