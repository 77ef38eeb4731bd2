#include "tiled/packed.hpp"

#include <cmath>

#include "support/error.hpp"
#include "tiled/digits.hpp"

namespace fpm {
namespace {

// Kernels read and write whole vectors, and so up to this many real numbers beyond the last.
constexpr std::size_t overrun = 16;

std::size_t aligned(std::size_t bytes) { return (bytes + 7) / 8 * 8; }

template <class T>
double largest_in(View<T> a, const PackedMatrix& format) {
  double largest = 0;
  with_vectors<T>([&](auto simd) FPM_INLINE_LAMBDA {
    typename decltype(simd)::V most{}, least{};
    for (int j = 0; j < a.cols; ++j) {
      const T* const column = a.column(j);
      const int end = format.end_row(j);
      int i = format.first_row(j) / simd.step * simd.step;
      typename decltype(simd)::V high = simd.first(end - (end - 1) / simd.step * simd.step,
                                                   simd.at(column + (end - 1) / simd.step * simd.step)),
                                 low = high;
      for (; i + simd.step < end; i += simd.step) {
        const auto entries = simd.at(column + i);
        high = simd.larger(high, entries), low = entries < low ? entries : low;
      }
      most = simd.larger(most, high), least = low < least ? low : least;
    }
    largest = simd.largest(simd.larger(most, -least));
  });
  return largest;
}

// An error in an entry counts `weight` times, or without one as many times as the largest entry is large.
template <class T>
PackedMatrix format_of(View<T> a, Band band, double tol, std::optional<double> weight) {
  PackedMatrix format{
      static_cast<std::int16_t>(a.rows), static_cast<std::int16_t>(a.cols), band, sizeof(RealOf<T>), parts_of<T>, 1};
  if (tol == 0 || a.size() == 0) return format;
  const double largest = largest_in(a, format);
  if (!std::isfinite(largest)) return format;
  // Rounding errors are even within half a unit, and add up in squares along a row.
  const double widest_unit = tol * std::sqrt(12.0 / (parts_of<T> * a.cols)) / weight.value_or(std::max(largest, 1.0));
  for (const auto& [width, steps] : {std::pair(1, 126.0), std::pair(2, 32766.0)})
    if (largest <= steps * widest_unit) {
      format.width = width;
      format.unit = static_cast<float>(std::max(largest / steps, 1e-30));
      return format;
    }
  if (largest * std::numeric_limits<float>::epsilon() <= widest_unit) format.width = sizeof(float);
  return format;
}

template <class T>
void pack_matrix(View<T> a, const PackedMatrix& format, char* values) {
  with_vectors<T>([&](auto simd) FPM_INLINE_LAMBDA {
    with_width(format.width, [&, a, format](auto stored) FPM_INLINE_LAMBDA {
      auto* to = reinterpret_cast<decltype(stored)*>(values);
      const RealOf<T> scale = 1 / static_cast<RealOf<T>>(format.unit);
      for (int j = 0; j < a.cols; ++j) {
        const int first = format.first_row(j), count = format.end_row(j) - first;
        const T* const from = a.column(j) + first;
        for (int i = 0; i < count; i += simd.step)
          encode<decltype(simd)>(simd.at(from + i) * scale, to + parts_of<T> * i);
        to += parts_of<T> * count;
      }
    });
  });
}

}  // namespace

std::size_t PackedMatrix::entries_before(int j) const {
  if (whole()) return static_cast<std::size_t>(rows) * j;
  std::size_t entries = 0;
  for (int column = 0; column < j; ++column) entries += end_row(column) - first_row(column);
  return entries;
}

template <class T>
void PackedMatrix::unpack(const char* values, int first, View<T> to) const {
  with_vectors<T>([&](auto simd) FPM_INLINE_LAMBDA {
    with_width(width, [&, format = *this, to](auto stored) FPM_INLINE_LAMBDA {
      using Simd = decltype(simd);
      const auto* from = reinterpret_cast<const decltype(stored)*>(values) + parts_of<T> * format.entries_before(first);
      const RealOf<T> scale = format.unit;
      const auto convert = [&](T* place, int count) FPM_INLINE_LAMBDA {
        for (int i = 0; i < count; i += simd.step) {
          prefetch_ahead(from + parts_of<T> * i, 2048);
          save(decoded<Simd>(from + parts_of<T> * i) * scale, place + i);
        }
        from += parts_of<T> * count;
      };
      if (format.whole() && to.stride == format.rows) return convert(to.data, format.rows * to.cols);
      for (int j = 0; j < to.cols; ++j) {
        const int top = format.first_row(first + j), end = format.end_row(first + j);
        for (int i = 0; i < top; i += simd.step) save(typename Simd::V{}, &to(i, j));
        convert(&to(top, j), end - top);
        for (int i = end; i < format.rows; i += simd.step) save(typename Simd::V{}, &to(i, j));
      }
    });
  });
}

template <class T>
PackedTile::PackedTile(View<T> dense, Band band, double tol, Use use) {
  const std::optional<double> weight = use == Use::sum ? std::optional(1.0) : std::nullopt;
  pack<T>({format_of(dense, band, tol, weight), {}, 0, 0, false}, dense, {});
}

template <class T>
PackedTile::PackedTile(const Tile<T>& tile, double tol, Use use) {
  if (!tile.right) {
    *this = PackedTile(static_cast<View<T>>(tile.left), {}, tol, use);
    return;
  }
  const Padded<T> right(tile.right->cols, tile.right->rows);
  transpose<T>(*tile.right, right);
  double squares = 0;
  for (const double size : tile.sizes) squares += size * size;
  const double growth = use == Use::sum || tile.sizes.empty() ? 1 : std::max<double>(tile.sizes[0], 1);
  // Errors in the left factor meet the terms, and those in the right one meet rows of orthonormal columns.
  const double of_left = growth * std::sqrt(squares / std::max(right.cols, 1));
  const double of_right = growth * std::sqrt(1.0 * right.rows / tile.left.rows);
  pack<T>({format_of<T>(tile.left, {}, tol, of_left), format_of<T>(right, {}, tol, of_right), 0, 0, true}, tile.left,
          right);
}

template <class T>
void PackedTile::pack(const Header& formats, View<T> left, View<T> right) {
  Header filled = formats;
  filled.right_start = aligned(left_start + formats.left.bytes());
  filled.bytes =
      aligned(filled.right_start + formats.right.bytes() + overrun * std::max(formats.left.width, formats.right.width));
  block_.reset(new char[filled.bytes]);
  std::memcpy(block_.get(), &filled, sizeof filled);
  pack_matrix(left, filled.left, block_.get() + left_start);
  if (filled.low_rank) pack_matrix(right, filled.right, block_.get() + filled.right_start);
}

PackedTile::PackedTile(const char*& bytes) {
  Header given{};
  std::memcpy(&given, bytes, sizeof given);
  block_.reset(new char[given.bytes]);
  std::memcpy(block_.get(), bytes, given.bytes);
  bytes += given.bytes;
}

void PackedTile::move_to(TileStore& store) {
  char* const place = store.allocate(bytes());
  std::memcpy(place, block_.get(), bytes());
  block_ = std::unique_ptr<char[], Free>(place, {true});
}

void PackedTile::append_to(std::vector<char>& bytes) const {
  bytes.insert(bytes.end(), block_.get(), block_.get() + header().bytes);
}

template <class T>
FacingTile<T> PackedTile::unpacked() const {
  const auto matrix = [](const PackedMatrix& format, const char* values) {
    Padded<T> a(format.rows, format.cols);
    format.unpack<T>(values, 0, a);
    return a;
  };
  FacingTile<T> tile{{matrix(header().left, left_values()), {}, {}}};
  if (low_rank()) tile.right = matrix(header().right, right_values());
  return tile;
}

#define FPM_INSTANTIATE(T)                                             \
  template void PackedMatrix::unpack(const char*, int, View<T>) const; \
  template PackedTile::PackedTile(View<T>, Band, double, Use);         \
  template PackedTile::PackedTile(const Tile<T>&, double, Use);        \
  template FacingTile<T> PackedTile::unpacked() const;
FPM_FOR_EACH_SCALAR(FPM_INSTANTIATE)

}  // namespace fpm
