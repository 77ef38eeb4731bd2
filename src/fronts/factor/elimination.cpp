// It looks left. For column j, the rank that holds row j packs it and shows it to the team. Each rank then assembles
// its tiles of the column and subtracts their products with that row. A column of pivots is compressed, and then solved
// with its diagonal tile. A column of the boundary is packed, as a part of the update.
#include "fronts/factor/elimination.hpp"

#include <cmath>

#include "platform/threads.hpp"
#include "support/phase.hpp"
#include "tiled/diagonal.hpp"

namespace fpm {
namespace {

// Compression repays its cost in a front with so many unknowns and pivots, and in an update of so many.
constexpr int fewest_unknowns = 400, fewest_pivots = 48, fewest_pivots_for_updates = 1000;

// Smaller updates are short-lived, and keep all their digits.
constexpr int fewest_for_rounding = 1000;

constexpr int fewest_unknowns_for_threads = 400;

// The shares of the tolerance for rounding the factors, and for the updates, whose errors add up from level to level.
constexpr double share_of_rounding = 0.2, share_of_updates = 0.5;

template <class T>
class Elimination {
 public:
  Elimination(const Front& front, const Team& team, Assembly& assembly, const Accuracy& accuracy, FrontFactors& factors,
              TileStore* store)
      : front_(front),
        team_(team),
        assembly_(assembly),
        accuracy_(accuracy),
        factors_(factors),
        store_(store),
        shape_(front, factors),
        sides_(factors.sides),
        across_(front.pivot_tiles),
        extra_row_(front.tiles()),
        compresses_(accuracy.tol > 0 && front.cuts.back() >= fewest_unknowns && front.pivots() >= fewest_pivots),
        threaded_(front.cuts.back() >= fewest_unknowns_for_threads) {}

  Update run() {
    team_.together([&] {
      factors_.passed = 0;
      factors_.signs.clear();
      factors_.tiles.clear();
      factors_.tiles.resize(shape_.index(0, extra_row_, 0));
      rows_.resize(sides_ * (extra_row_ + 1) * across_);
      facing_.resize(sides_ * across_);
      update_.tiles.resize(Update::index(sides_, 0, extra_row_ - across_, 0));
    });
    for (int j = 0; j < shape_.tiles(); ++j) {
      assembly_.begin_column(team_, j);
      show_row(j);
      team_.together([&] {
        stop_if_interrupted();
        for_own_rows(j, [&](int i) { reduce(i, j); });
        assembly_.finish_column(j);
      });
      if (j < across_) solve_column(j);
    }
    update_.real = factors_.real = !is_complex<T>;
    update_.extras = factors_.passed;
    return std::move(update_);
  }

 private:
  bool holds(int row) const { return front_.owner(row) == team_.rank(); }
  Tile<T>* row(int side, int i) { return &rows_[(i * sides_ + side) * across_]; }
  PackedTile& packed(int side, int i, int j) { return factors_.tiles[shape_.index(side, i, j)]; }
  double rounding() const { return share_of_rounding * accuracy_.tol; }

  void keep(int side, int i, int j, PackedTile tile) {
    if (store_) tile.move_to(*store_);
    packed(side, i, j) = std::move(tile);
  }

  template <class Work>
  void for_own_rows(int first, const Work& work) {
    parallel_for(threaded_, shape_.tiles() - first, [&](int i) {
      if (holds(first + i)) work(first + i);
    });
  }

  // Collective. Brings some tiles of a row from the rank that holds it to all others.
  void broadcast_tiles(int i, int first, int end) {
    if (team_.alone() || first == end) return;
    const auto tiles = factors_.tiles.begin() + shape_.index(0, i, first), stop = tiles + (end - first) * sides_;
    std::vector<char> bytes;
    team_.together([&] {
      for (auto tile = tiles; tile != stop && holds(i); ++tile) tile->append_to(bytes);
    });
    team_.broadcast(bytes, front_.owner(i));
    team_.together([&] {
      const char* next = bytes.data();
      for (auto tile = tiles; tile != stop && !holds(i); ++tile) *tile = PackedTile(next);
    });
  }

  // Collective. Row j, with the signs, becomes what the tiles of column j are multiplied by.
  void show_row(int j) {
    const int count = std::min(j, across_);
    team_.together([&] {
      parallel_for(threaded_, holds(j) ? sides_ * count : 0, [&](int task) {
        const int side = task % sides_, k = task / sides_;
        keep(side, j, k, PackedTile(row(side, j)[k], rounding(), PackedTile::Use::product));
      });
    });
    broadcast_tiles(j, 0, count);
    team_.together([&] {
      parallel_for(threaded_, sides_ * count, [&](int task) {
        const int side = task % sides_, k = task / sides_;
        FacingTile<T>& tile = facing_[side * across_ + k] = packed(side, j, k).template unpacked<T>();
        if (!holds(j)) packed(side, j, k) = {};
        if (!factors_.signs.empty()) apply_signs(&factors_.signs[shape_.start(k)], tile);
        if (compresses_) measure(tile);
      });
    });
  }

  static void apply_signs(const std::int8_t* signs, FacingTile<T>& tile) {
    const View<T> a = tile.right ? *tile.right : tile.left;
    for (int j = 0; j < a.cols; ++j) {
      T* const __restrict column = a.column(j);
      if (tile.right)
        for (int i = 0; i < a.rows; ++i) column[i] *= signs[i];
      else if (signs[j] < 0)
        for (int i = 0; i < a.rows; ++i) column[i] = -column[i];
    }
  }

  // Tile (i, j) of each side, less its products with the columns before it.
  void reduce(int i, int j) {
    std::array<Padded<T>, 2> tiles;
    for (int side = 0; side < sides_; ++side) {
      tiles[side] = Padded<T>::zeros(shape_.size(i), shape_.size(j));
      assembly_.add<T>(side, i, j, tiles[side]);
      for (int k = 0; j == extra_row_ && k < length(extra_diagonal_); ++k) tiles[side](k, k) = extra_diagonal_[k];
      subtract_products<T>(row(side, i), &facing_[(sides_ - 1 - side) * across_], std::min(j, across_), accuracy_.tol,
                           tiles[side], i == j ? Part::lower : Part::whole);
      if (i == j) std::generate_n(row(side, i), std::min(j, across_), [] { return Tile<T>{}; });
      if (j >= across_)
        pass_on(side, i, j, std::move(tiles[side]));
      else if (i > j && i < extra_row_ && compresses_)
        row(side, i)[j] = compressed(std::move(tiles[side]), accuracy_.tol);
      else if (i > j)
        row(side, i)[j].left = std::move(tiles[side]);
    }
    if (i == j && j < across_) factor_pivots(j, {tiles[0], tiles[1]});
  }

  void pass_on(int side, int i, int j, Padded<T> tile) {
    if (i == extra_row_) {
      for (int column = 0; column < tile.cols; ++column)
        for (int k = i == j ? column : 0; k < tile.rows; ++k)
          update_.extra_entries.push_back(
              {front_.boundary() + k, shape_.start(j) - shape_.pivots() + column, side, tile(k, column)});
      return;
    }
    const double tol = front_.boundary() >= fewest_for_rounding ? share_of_updates * accuracy_.tol : 0;
    PackedTile& to = update_.tiles[Update::index(sides_, side, i - across_, j - across_)];
    if (i == j || tol == 0 || (front_.pivots() < fewest_pivots_for_updates && !accuracy_.for_team)) {
      to = PackedTile(static_cast<View<T>>(tile), i == j ? Band{0} : Band{}, share_of_rounding * tol,
                      PackedTile::Use::sum);
    } else {
      Tile<T> small = compressed(std::move(tile), tol);
      measure(small);
      to = PackedTile(small, share_of_rounding * tol, PackedTile::Use::sum);
    }
  }

  void factor_pivots(int j, const std::array<View<T>, 2>& triangles) {
    DiagonalFactors<T> diagonal = factor_diagonal<T>({triangles.data(), sides_}, accuracy_.floor);
    const Band band{Band::all, static_cast<std::int16_t>(diagonal.lag)};
    for (int side = 0; side < sides_; ++side)
      keep(side, j, j,
           PackedTile(static_cast<View<T>>(diagonal.inverses[side]), band, rounding(), PackedTile::Use::sum));
    raises_ = std::move(diagonal.raises);
    signs_ = std::move(diagonal.signs);
    if (accuracy_.pivots)
      accuracy_.pivots->insert(accuracy_.pivots->end(), diagonal.pivots.begin(), diagonal.pivots.end());
  }

  // Collective. Z = W N for the tiles W below the diagonal.
  void solve_column(int j) {
    broadcast_tiles(j, j, j + 1);
    team_.broadcast(raises_, front_.owner(j));
    team_.broadcast(signs_, front_.owner(j));
    team_.together([&] {
      if (!signs_.empty()) factors_.signs.resize(shape_.pivots(), 1);
      std::copy(signs_.begin(), signs_.end(), factors_.signs.begin() + (signs_.empty() ? 0 : shape_.start(j)));
      if (!raises_.empty()) add_extra_unknowns(j);
      std::array<Padded<T>, 2> inverses;
      for (int side = 0; side < sides_; ++side) {
        inverses[side] = packed(side, j, j).template unpacked<T>().left;
        if (!holds(j)) packed(side, j, j) = {};
      }
      for_own_rows(j + 1, [&](int i) {
        for (int side = 0; side < sides_; ++side) {
          Tile<T>& tile = row(side, i)[j];
          Padded<T>& factor = tile.right ? *tile.right : tile.left;
          Padded<T> solved(factor.rows, factor.cols);
          multiply<T>(factor, inverses[side], Op::plain, Into::set, solved);
          factor = std::move(solved);
          if (compresses_) measure(tile);
        }
      });
    });
  }

  void add_extra_unknowns(int j) {
    const int first = std::exchange(factors_.passed, factors_.passed + length(raises_));
    if (factors_.passed > PackedTile::longest_side) throw Error(singular, "Too many pivots of a front are too small");
    factors_.tiles.resize(shape_.index(0, extra_row_ + 1, 0));
    if (!holds(extra_row_)) return;
    for (int side = 0; side < sides_; ++side) {
      Tile<T>* const tiles = row(side, extra_row_);
      for (int k = 0; k <= j; ++k) {
        tiles[k].left = first == 0 ? Padded<T>::zeros(factors_.passed, shape_.size(k))
                                   : Padded<T>::copy_of(tiles[k].left, factors_.passed);
        if (compresses_) measure(tiles[k]);
      }
      for (int k = 0; k < length(raises_); ++k)
        tiles[j].left(first + k, raises_[k].unknown) = std::sqrt(std::abs(raises_[k].amount));
    }
    for (const Raise& raise : raises_) extra_diagonal_.push_back(raise.amount < 0 ? -1 : 1);
  }

  const Front& front_;
  const Team& team_;
  Assembly& assembly_;
  const Accuracy& accuracy_;
  FrontFactors& factors_;
  TileStore* store_;
  Shape shape_;
  int sides_, across_, extra_row_;
  bool compresses_, threaded_;

  std::vector<Tile<T>> rows_;  // of Z, until they are packed
  std::vector<FacingTile<T>> facing_;
  std::vector<Raise> raises_;  // of the latest diagonal tile, as are the signs
  std::vector<std::int8_t> signs_;
  std::vector<RealOf<T>> extra_diagonal_;
  Update update_;
};

}  // namespace

Update eliminate(const Front& front, const Team& team, Assembly& assembly, const Accuracy& accuracy,
                 FrontFactors& factors, TileStore* store) {
  const auto in = [&](auto scalar) {
    return Elimination<decltype(scalar)>(front, team, assembly, accuracy, factors, store).run();
  };
  if (accuracy.single) return assembly.real() ? in(float{}) : in(Single{});
  return assembly.real() ? in(double{}) : in(Complex{});
}

}  // namespace fpm
