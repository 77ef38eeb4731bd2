// The resting form of a tile: one block of bytes, which can be sent as it is, with no more digits than are needed.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <mutex>

#include "tiled/tile.hpp"

namespace fpm {

// Column j keeps the rows from j - above to j + below. All others are zero.
struct Band {
  static constexpr std::int16_t all = std::numeric_limits<std::int16_t>::max();
  std::int16_t above = all, below = all;
};

// Integers of 1 or 2 bytes with a common unit, or floating-point numbers of 4 or 8. Complex ones lie in pairs.
struct PackedMatrix {
  std::int16_t rows, cols;
  Band band;
  std::uint8_t width, parts;
  float unit;

  int first_row(int j) const { return std::max(j - band.above, 0); }
  int end_row(int j) const { return std::min<int>(j + band.below + 1, rows); }
  bool whole() const { return band.above >= cols - 1 && band.below >= rows - 1; }
  std::size_t entries_before(int j) const;
  std::size_t bytes() const { return entries_before(cols) * width * parts; }

  // Columns from `first` on, to as many as `to` has. It may write a cache line beyond the end of each, in their order.
  template <class T>
  void unpack(const char* values, int first, View<T> to) const;

  // y += sign * x * op(the columns from `first` on), with as many of those as x or y has.
  template <class Real>
  void multiply(const char* values, int first, int sign, View<std::complex<Real>> x, Op op,
                View<std::complex<Real>> y) const;
};

// Lasting room that threads share. Tiles lie there in huge pages, and in about the order in which a pass reads them.
class TileStore {
 public:
  char* allocate(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    return static_cast<char*>(arena_.allocate(bytes));
  }
  std::size_t bytes() const { return arena_.bytes(); }

 private:
  std::mutex mutex_;
  Arena arena_;
};

class PackedTile {
 public:
  PackedTile() = default;

  // Rounding changes a row by about `tol`. Entries that meet others of their size in products, as those of factors
  // do, get more digits if they are large.
  enum class Use { sum, product };
  template <class T>
  PackedTile(View<T> dense, Band band, double tol, Use use);
  template <class T>
  PackedTile(const Tile<T>& tile, double tol, Use use);

  // Reads a tile that was written by append_to, and moves the pointer past it.
  explicit PackedTile(const char*& bytes);
  void append_to(std::vector<char>& bytes) const;

  // The store must outlive the tile.
  void move_to(TileStore& store);
  bool is_stored() const { return block_.get_deleter().stored; }

  explicit operator bool() const { return block_ != nullptr; }
  std::size_t bytes() const { return block_ ? header().bytes : 0; }
  bool low_rank() const { return header().low_rank; }
  bool is_real() const { return header().left.parts == 1; }
  int rows() const { return header().left.rows; }
  int cols() const { return low_rank() ? header().right.rows : header().left.cols; }
  void prefetch() const { fpm::prefetch(block_.get(), block_ ? 8 * cache_line : 0); }

  // T is real if the tile is.
  template <class T>
  FacingTile<T> unpacked() const;

  // to(rows[i], cols[j]) += this(first_row + i, first_col + j), within the band.
  template <class T>
  void add_to(View<T> to, int first_row, List<int> rows, int first_col, List<int> cols) const;

  // y += sign * x * op(this), for at most most_rows rows.
  static constexpr int most_rows = 32, longest_side = 1536;
  template <class Real>
  void multiply(int sign, View<std::complex<Real>> x, Op op, View<std::complex<Real>> y) const;

 private:
  // The tile is left, or left * right'.
  struct Header {
    PackedMatrix left, right;
    std::uint32_t right_start, bytes;
    bool low_rank;
  };

  template <class T>
  void pack(const Header& formats, View<T> left, View<T> right);
  template <class T, class Stored>
  void add_as(View<T> to, int first_row, List<int> rows, int first_col, List<int> cols) const;

  const Header& header() const { return *reinterpret_cast<const Header*>(block_.get()); }
  const char* left_values() const { return block_.get() + left_start; }
  const char* right_values() const { return block_.get() + header().right_start; }

  static constexpr std::size_t left_start = 48;
  static_assert(sizeof(Header) <= left_start);
  struct Free {
    bool stored;
    void operator()(const char* block) const {
      if (!stored) delete[] block;
    }
  };
  std::unique_ptr<char[], Free> block_{nullptr, {false}};
};

}  // namespace fpm
