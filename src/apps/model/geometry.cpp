#include "apps/model/geometry.hpp"

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

using Values = std::vector<double>;

// In these names, # stands for an axis. Underscores do not count.
constexpr std::string_view step_names = "d# h# delta# spacing# #spacing step# #step",
                           first_names = "o# #0 origin# #origin";
constexpr std::string_view steps_names = "d dh h spacing gridspacing pixelsize voxelsize", firsts_names = "o origin";

bool are_equal(const Values& values) {
  return std::all_of(values.begin(), values.end(),
                     [&](double value) { return std::abs(value / values[0] - 1) < 1e-6; });
}

bool is_vertical(Meaning meaning) { return meaning == Meaning::depth || meaning == Meaning::elevation; }

// Each rule fills in what those before it have left unknown.
class Finder {
 public:
  Finder(const Archive& archive, const Entry& array) : archive_(archive), array_(array), sizes_(array.lengths()) {
    const std::vector<FileAxis> all = array.axes ? array.axes() : std::vector<FileAxis>(array.shape.size());
    for (const std::size_t n : array.long_axes()) axes_.push_back(all[n]);
    for (const FileAxis& axis : axes_) {
      found_.has_own_names = found_.has_own_names || axis.label.meaning != Meaning::unknown;
      found_.has_own_steps = found_.has_own_steps || axis.step != 0;
    }
  }

  Geometry find() && {
    for (const auto rule : {&Finder::from_coordinates, &Finder::from_lists, &Finder::from_numbers})
      if (std::any_of(axes_.begin(), axes_.end(), [](const FileAxis& axis) { return axis.step == 0; })) (this->*rule)();
    const std::string common = archive_.unit_of(Entry{"", array_.path + "/"}, &Unit::is_length);
    for (FileAxis& axis : axes_)
      if (axis.label.unit.empty()) axis.label.unit = common;
    found_.axes = axes_;
    return found_;
  }

 private:
  const Entry* list_named(std::string_view names, std::size_t length) const {
    return archive_.beside(array_, [&](const Entry& entry) {
      return entry.list_length() == length && is_among(replaced(entry.label().name, "_", ""), names) &&
             !role_in(entry.path);
    });
  }

  // An origin has the unit of the step, unless it states another.
  void set(std::size_t n, const Entry& steps, double step, const Entry* firsts, double first, const char* usual = "") {
    if (axes_[n].step != 0 || !(step > 0)) return;
    const std::string unit = archive_.unit_of(steps, &Unit::is_length);
    const std::optional<Unit> own = parse_unit(firsts != nullptr ? archive_.unit_of(*firsts, &Unit::is_length) : "");
    axes_[n].label.unit = unit.empty() ? usual : unit;
    axes_[n].step = step;
    axes_[n].first = own ? first * own->factor / parse_unit(unit).value_or(Unit{}).factor : first;
  }

  void name_axes(const std::vector<Meaning>& meanings) {
    for (std::size_t n = 0; n < axes_.size() && !found_.has_own_names; ++n) axes_[n].label.meaning = meanings[n];
  }

  // The axis of this length that coordinates of this meaning fit, if only one does or if the usual one does.
  std::optional<std::size_t> axis_for(Meaning meaning, std::size_t length, const std::vector<FileAxis>& axes) const {
    Sizes fitting;
    for (std::size_t n = 0; n < axes.size(); ++n)
      if (sizes_[n] == length && (axes[n].label.meaning == Meaning::unknown || axes[n].label.meaning == meaning))
        fitting.push_back(n);
    if (fitting.size() == 1) return fitting[0];
    if (fitting.size() == 2 && axes.size() == 2) return meaning == Meaning::x ? 1 : 0;
    return std::nullopt;
  }

  // Lists such as x and z, as long as the axes. One alone may be that long by chance.
  void from_coordinates() {
    std::vector<FileAxis> axes = axes_;
    std::size_t matched = 0;
    std::string remark;
    for (const Meaning meaning : {Meaning::x, Meaning::depth, Meaning::elevation, Meaning::y}) {
      const Entry* list = archive_.beside(array_, [&](const Entry& entry) {
        return axis_for(meaning, entry.list_length(), axes) && entry.label().meaning == meaning && !role_in(entry.path);
      });
      const std::optional<std::size_t> n = axis_for(meaning, list != nullptr ? list->list_length() : 0, axes);
      if (list == nullptr || !n) continue;
      Label label = list->label();
      label.unit = archive_.unit_of(*list, &Unit::is_length);
      const std::optional<FileAxis> axis = regular_axis(label, list->values());
      const bool only_counts =
          axis && axis->step == 1 && label.unit.empty() && list_named("dx d spacing", 1) != nullptr;
      if (!axis) remark = concat("Its ", list->name, " is not evenly spaced, as a model must be.");
      if (axes[*n].step == 0) axes[*n] = axis && !only_counts ? *axis : FileAxis{label};
      ++matched;
    }
    if (matched < 2) return;
    axes_ = axes;
    found_.remark = remark;
  }

  // A step for each axis, in the order of a list of their lengths. JUDI has /n, /d and /o in metres, with x first, for
  // an array whose rows are depths. Stride has its /space in metres, and x first in the array too.
  void from_lists() {
    const std::size_t rank = sizes_.size();
    const Entry *steps = list_named(steps_names, rank), *firsts = list_named(firsts_names, rank);
    const Entry* counts = list_named("n shape dims", rank);
    const Values listed = counts != nullptr ? counts->values() : Values();
    const bool as_stored = listed == Values(sizes_.begin(), sizes_.end());
    const bool as_reversed = listed == Values(sizes_.rbegin(), sizes_.rend());
    const bool is_judi = counts != nullptr && counts->name == "/n";
    const bool is_stride = steps != nullptr && steps->path == "/space/spacing" && array_.path == "/data";
    if (counts != nullptr && rank == 2 && !found_.has_own_names && (is_stride ? !as_stored : is_judi && !as_reversed))
      found_.doubt = concat("its ", counts->name, " is ", listed[0], ",", listed[1], ", and it has ", sizes_[1],
                            " columns and ", sizes_[0], " rows");
    if (steps == nullptr || ((is_judi || is_stride) && !as_stored && !as_reversed)) return;
    Values step = steps->values(), first = firsts != nullptr ? firsts->values() : Values(rank);
    if (!is_judi && !is_stride && as_stored == as_reversed) {
      if (!are_equal(step)) {
        found_.remark = concat("Nothing tells the order of the steps in its ", steps->name, ".");
        return;
      }
      if (std::count(first.begin(), first.end(), first[0]) != static_cast<std::ptrdiff_t>(rank))
        first.assign(rank, HUGE_VAL);
    }
    if (as_reversed && !is_stride) {
      std::reverse(step.begin(), step.end());
      std::reverse(first.begin(), first.end());
    }
    if (is_stride && rank == 2) name_axes({Meaning::x, Meaning::depth});
    if (rank == 3 && (is_stride || (is_judi && !as_reversed))) name_axes({Meaning::x, Meaning::y, Meaning::depth});
    if (rank == 3 && is_judi && as_reversed) name_axes({Meaning::depth, Meaning::y, Meaning::x});
    for (std::size_t n = 0; n < rank; ++n) set(n, *steps, step[n], firsts, first[n], is_judi || is_stride ? "m" : "");
  }

  // The letter of an axis in names such as dx: from its own name, or from that of the other, or the usual one.
  std::optional<char> letter_of(std::size_t n) const {
    const Meaning meaning = axes_[n].label.meaning;
    if (meaning == Meaning::x || meaning == Meaning::y || is_vertical(meaning))
      return meaning == Meaning::x ? 'x' : meaning == Meaning::y ? 'y' : 'z';
    if (axes_.size() > 2) return std::nullopt;
    const Meaning other = axes_[1 - n].label.meaning;
    return other == Meaning::x || (!is_vertical(other) && n == 0) ? 'z' : 'x';
  }

  const Entry* number_for(std::string_view names, char letter) const {
    const Entry* number = list_named(replaced(names, "#", std::string(1, letter)), 1);
    return number == nullptr && letter == 'z' && axes_.size() == 2 ? number_for(names, 'y') : number;
  }

  // Single numbers: dx and dz, or one step for all axes.
  void from_numbers() {
    const Entry *common = list_named(steps_names.substr(2), 1), *dx = number_for(step_names, 'x');
    Values named;
    for (const char letter : {'x', 'y', 'z'})
      if (const Entry* step = number_for(step_names, letter)) named.push_back(step->values()[0]);
    if (common == nullptr && dx != nullptr && are_equal(named)) common = dx;
    for (std::size_t n = 0; n < axes_.size(); ++n) {
      const std::optional<char> letter = letter_of(n);
      const Entry *own = letter ? number_for(step_names, *letter) : nullptr, *step = own != nullptr ? own : common;
      const Entry* first = letter ? number_for(first_names, *letter) : nullptr;
      if (step == nullptr || axes_[n].step != 0 || (!letter && !are_equal(named))) continue;
      if (own == nullptr && step == dx && named.size() == 1)
        found_.remark = concat("Its ", dx->name, " is taken as the step along z too.");
      set(n, *step, step->values()[0], first, first != nullptr ? first->values()[0] : 0);
    }
  }

  const Archive& archive_;
  const Entry& array_;
  Sizes sizes_;
  std::vector<FileAxis> axes_;
  Geometry found_;
};

}  // namespace

Geometry find_geometry(const Archive& archive, const Entry& array) { return Finder(archive, array).find(); }

}  // namespace fpm::wave
