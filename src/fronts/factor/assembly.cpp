#include "fronts/factor/assembly.hpp"

#include <bitset>
#include <numeric>

#include "matrix/place_table.hpp"
#include "support/delivery.hpp"

namespace fpm {
namespace {

// A row is searched for each pivot if it has this many entries for each.
constexpr int entries_per_search = 8;

// It goes before a tile in a message.
struct Label {
  int child, index;
};

// Tells most other rows from the pivots, sooner than a table would.
class PivotSieve {
 public:
  void add(PetscInt row) { bits_[slot_of(row)] = true; }
  bool may_hold(PetscInt row) const { return bits_[slot_of(row)]; }

 private:
  static constexpr int slot_bits = 12;
  static std::size_t slot_of(PetscInt row) { return static_cast<std::uint32_t>(row) * 0x9E3779B9U >> (32 - slot_bits); }

  std::bitset<1 << slot_bits> bits_;
};

}  // namespace

std::vector<FrontEntry> entries_of(const ScaledMatrix& matrix, const std::vector<int>& unknowns, int pivots) {
  const SparseRows& rows = matrix.rows;
  const int size = length(unknowns), sides = matrix.sides;
  std::size_t stored = 0;
  for (int place = 0; place < pivots; ++place) {
    rows.prefetch_rows(unknowns[place], 1, true);
    stored += rows.stored(unknowns[place], 1);
  }
  for (int place = pivots; place < size && sides == 2; ++place) rows.prefetch_rows(unknowns[place], 1, false);
  PlaceTable places(size);
  for (int place = 0; place < size; ++place) places.add(matrix.ghosts.global(unknowns[place]), place);
  std::vector<FrontEntry> entries;
  entries.reserve(sides * stored);

  // Puts an entry in the triangles that hold it. A symmetric front is given only one of each pair.
  const auto add = [&](int row, int column, const Complex& value) FPM_INLINE_LAMBDA {
    if (!is_nonzero(value)) return;
    const Complex scaled = times(matrix.scaling.row(unknowns[row]), value) * matrix.scaling.column(unknowns[column]);
    if (row >= column || sides == 1) entries.emplace_back() = {std::max(row, column), std::min(row, column), 0, scaled};
    if (row <= column && sides == 2) entries.emplace_back() = {column, row, 1, scaled};
  };
  for (int row = 0; row < pivots; ++row)
    rows.for_each<Order::any>(unknowns[row], [&](PetscInt global, const Complex& value) {
      if (const int column = places.find(global); column >= (sides == 1 ? row : 0)) add(row, column, value);
    });
  if (sides == 1) return entries;

  PivotSieve sieve;
  for (int place = 0; place < pivots; ++place) sieve.add(matrix.ghosts.global(unknowns[place]));
  for (int row = pivots; row < size; ++row) {
    if (rows.stored(unknowns[row], 1) > entries_per_search * pivots) {
      for (int column = 0; column < pivots; ++column)
        add(row, column, rows.entry(unknowns[row], matrix.ghosts.global(unknowns[column])));
      continue;
    }
    rows.for_each<Order::any>(unknowns[row], [&](PetscInt global, const Complex& value) {
      if (!sieve.may_hold(global)) return;
      if (const int column = places.find(global); 0 <= column && column < pivots) add(row, column, value);
    });
  }
  return entries;
}

int Assembly::Source::tile_of(int unknown) const {
  const auto starts = front->cuts.begin() + front->pivot_tiles;
  return static_cast<int>(std::upper_bound(starts, front->cuts.end(), unknown + front->pivots()) - starts) - 1;
}

Assembly::Assembly(const Front& front, const Team& team, std::vector<FrontEntry> entries,
                   const std::vector<Child>& children, FrontFactors& factors)
    : front_(front), shape_(front, factors), sides_(factors.sides), entries_(std::move(entries)) {
  const auto is_complex = [](const FrontEntry& entry) { return !is_real(entry.value); };
  real_ = !team.any(
      std::any_of(entries_.begin(), entries_.end(), is_complex) ||
      std::any_of(children.begin(), children.end(), [](Child child) { return child.update && !child.update->real; }));
  take_extras(team, children, factors);
  team.together([&] {
    sort_entries();
    sources_.resize(children.size());
    for (int child = 0; child < length(children); ++child) {
      Source& source = sources_[child];
      source.front = &front.children[child];
      locate(source);
      if (const auto [update, kept] = children[child]; update && kept)
        source.kept = &update->tiles;
      else if (update)
        source.held = std::move(update->tiles);
      if (!team.alone()) source.arrived.resize(Update::index(sides_, 0, source.tiles(), 0));
    }
  });
}

void Assembly::take_extras(const Team& team, const std::vector<Child>& children, FrontFactors& factors) {
  factors.taken = 0;
  if (!team.any(std::any_of(children.begin(), children.end(),
                            [](Child child) { return child.update && child.update->extras > 0; })))
    return;
  std::vector<int> counts;
  std::vector<std::vector<FrontEntry>> extras;
  team.together([&] {
    for (const Child& child : children) {
      counts.push_back(child.update ? child.update->extras : 0);
      extras.push_back(child.update ? child.update->extra_entries : std::vector<FrontEntry>());
    }
  });
  for (int child = 0; child < length(children); ++child) {
    const int holder = child == 0 || team.alone() ? 0 : team.middle();
    team.broadcast(&counts[child], sizeof(int), holder);
    team.broadcast(extras[child], holder);
    factors.taken += counts[child];
  }
  if (shape_.size(shape_.pivot_tiles() - 1) > PackedTile::longest_side)
    throw Error(singular, "Too many pivots of a front are too small");
  team.together([&] {
    for (FrontEntry& entry : entries_)
      entry.row = shape_.shifted(entry.row), entry.column = shape_.shifted(entry.column);
    for (int child = 0, first = front_.pivots(); child < length(children); first += counts[child++]) {
      const std::vector<int>& places = front_.children[child].places;
      const auto place = [&](int i) {
        return i < length(places) ? shape_.shifted(places[i]) : first + i - length(places);
      };
      for (const auto& [row, column, side, value] : extras[child]) {
        const int i = place(row), j = place(column);
        entries_.push_back({std::max(i, j), std::min(i, j), i < j ? sides_ - 1 - side : side, value});
      }
    }
  });
}

void Assembly::sort_entries() {
  const int tiles = front_.tiles();
  std::vector<int> tile_of(shape_.start(tiles));
  for (int tile = 0; tile < tiles; ++tile) std::fill_n(tile_of.begin() + shape_.start(tile), shape_.size(tile), tile);
  const auto index = [&](const FrontEntry& entry) {
    return Update::index(sides_, entry.side, tile_of[entry.row], tile_of[entry.column]);
  };
  entry_starts_.assign(Update::index(sides_, 0, tiles, 0) + 2, 0);
  for (const FrontEntry& entry : entries_) ++entry_starts_[index(entry) + 2];
  std::partial_sum(entry_starts_.begin(), entry_starts_.end(), entry_starts_.begin());
  std::vector<FrontEntry> sorted = entries_;
  for (const FrontEntry& entry : entries_) sorted[entry_starts_[index(entry) + 1]++] = entry;
  entries_ = std::move(sorted);
}

void Assembly::locate(Source& source) const {
  const std::vector<int>& places = source.front->places;
  source.places.resize(places.size());
  source.firsts.resize(front_.tiles() + 1);
  for (int tile = 0, i = 0; tile < front_.tiles(); source.firsts[++tile] = i)
    for (; i < length(places) && places[i] < front_.cuts[tile + 1]; ++i)
      source.places[i] = places[i] - front_.cuts[tile];
}

// A tile of a child goes to the ranks that hold the rows which it overlaps, when its first column is due.
void Assembly::begin_column(const Team& team, int column) {
  const auto is_due = [&](const Source& source) {
    return source.sent < source.tiles() && source.start(source.sent) < source.firsts[column + 1];
  };
  if (team.alone() || column >= front_.tiles() || std::none_of(sources_.begin(), sources_.end(), is_due)) return;
  const std::vector<char> bytes = deliver<char>(team.comm(), [&](auto& parcels) {
    for (int child = 0; child < length(sources_); ++child)
      for (Source& source = sources_[child]; is_due(source); ++source.sent) pack_column(child, source.sent, parcels);
  });
  team.together([&] {
    for (const char* next = bytes.data(); next != bytes.data() + bytes.size();) {
      Label label{};
      std::memcpy(&label, next, sizeof label);
      next += sizeof label;
      sources_[label.child].arrived[label.index] = PackedTile(next);
    }
  });
}

void Assembly::pack_column(int child, int column, std::vector<std::vector<char>>& parcels) {
  Source& source = sources_[child];
  const std::vector<PackedTile>& own = source.kept ? *source.kept : source.held;
  for (int row = column; row < source.tiles() && !own.empty(); ++row) {
    if (!own[Update::index(sides_, 0, row, column)]) continue;
    std::vector<char> wanted(parcels.size());
    for (int tile = 0; tile < front_.tiles(); ++tile)
      if (std::max(source.firsts[tile], source.start(row)) < std::min(source.firsts[tile + 1], source.start(row + 1)))
        wanted[front_.owner(tile)] = true;
    for (int side = 0; side < sides_; ++side) {
      const Label label{child, Update::index(sides_, side, row, column)};
      const auto* const first = reinterpret_cast<const char*>(&label);
      for (int rank = 0; rank < length(parcels); ++rank) {
        if (!wanted[rank]) continue;
        parcels[rank].insert(parcels[rank].end(), first, first + sizeof label);
        own[label.index].append_to(parcels[rank]);
      }
      if (!source.kept) source.held[label.index] = {};
    }
  }
}

template <class T>
void Assembly::add(int side, int row, int column, View<T> tile) const {
  if (row >= front_.tiles()) return;
  const int index = Update::index(sides_, side, row, column), top = shape_.start(row), left = shape_.start(column);
  for (int k = entry_starts_[index]; k < entry_starts_[index + 1]; ++k) {
    const FrontEntry& entry = entries_[k];
    if constexpr (is_complex<T>)
      tile(entry.row - top, entry.column - left) += T(entry.value);
    else
      tile(entry.row - top, entry.column - left) += static_cast<T>(entry.value.real());
  }
  for (const Source& source : sources_) {
    // Calls visit(tile of the child, first unknown in it, places) for those that overlap a tile of the front.
    const auto for_each_overlap = [&](int of_front, const auto& visit) {
      for (int first = source.firsts[of_front], end = source.firsts[of_front + 1]; first < end;) {
        const int overlap = source.tile_of(first), stop = std::min(end, source.start(overlap + 1));
        visit(overlap, first - source.start(overlap), List<int>(&source.places[first], stop - first));
        first = stop;
      }
    };
    const std::vector<PackedTile>& tiles = !source.arrived.empty() ? source.arrived
                                           : source.kept           ? *source.kept
                                                                   : source.held;
    for_each_overlap(column, [&](int j, int first_column, List<int> columns) {
      for_each_overlap(row, [&](int i, int first_row, List<int> rows) {
        if (i >= j) tiles[Update::index(sides_, side, i, j)].add_to(tile, first_row, rows, first_column, columns);
      });
    });
  }
}

void Assembly::finish_column(int column) {
  if (column >= front_.tiles()) return;
  for (Source& source : sources_) {
    std::vector<PackedTile>& tiles = source.arrived.empty() ? source.held : source.arrived;
    for (;
         !tiles.empty() && source.freed < source.tiles() && source.start(source.freed + 1) <= source.firsts[column + 1];
         ++source.freed)
      for (int row = source.freed; row < source.tiles(); ++row)
        for (int side = 0; side < sides_; ++side) tiles[Update::index(sides_, side, row, source.freed)] = {};
  }
}

#define FPM_INSTANTIATE(T) template void Assembly::add(int, int, int, View<T>) const;
FPM_FOR_EACH_SCALAR(FPM_INSTANTIATE)

}  // namespace fpm
