// Adds parts of a packed tile to scattered places, as an assembly does.
#include "tiled/digits.hpp"

namespace fpm {
namespace {

template <class T, class From>
FPM_INLINE void scatter(const From* from, const int* places, int count, T* to) {
  if constexpr (is_complex<From>) {
    constexpr int bytes = sizeof(T);
    for (int i = 0; i < count; ++i)
      save(load<RealOf<T>, bytes>(reals(to + places[i])) +
               load<RealOf<T>, bytes>(reinterpret_cast<const RealOf<T>*>(from + i)),
           to + places[i]);
  } else {
    for (int i = 0; i < count; ++i) *reals(to + places[i]) += from[i];
  }
}

}  // namespace

template <class T, class Stored>
void PackedTile::add_as(View<T> to, int first_row, List<int> rows, int first_col, List<int> cols) const {
  if (low_rank()) {
    if (header().left.cols == 0) return;
    const FacingTile<Stored> tile = unpacked<Stored>();
    const Padded<Stored> block(rows.count, cols.count);
    fpm::multiply(tile.left.block(first_row, 0, rows.count, tile.left.cols),
                  tile.right->block(first_col, 0, cols.count, tile.left.cols), Op::transposed, Into::set, block);
    for (int j = 0; j < cols.count; ++j) scatter(block.column(j), rows.data, rows.count, to.column(cols[j]));
    return;
  }
  const PackedMatrix format = header().left;
  with_vectors<Stored>([&](auto simd) FPM_INLINE_LAMBDA {
    with_width(format.width, [&, to, rows, cols](auto digit) FPM_INLINE_LAMBDA {
      constexpr int parts = parts_of<Stored>;
      const auto* column =
          reinterpret_cast<const decltype(digit)*>(left_values()) + parts * format.entries_before(first_col);
      RealOf<T> entries[parts * longest_side];
      for (int j = 0; j < cols.count; ++j) {
        const int top = format.first_row(first_col + j), skipped = std::max(top - first_row, 0);
        const auto* const from = column + parts * (first_row + skipped - top);
        const int count = rows.count - skipped;
        for (int i = 0; i < parts * count; i += simd.lanes)
          save(decoded<decltype(simd)>(from + i) * static_cast<RealOf<T>>(format.unit), entries + i);
        scatter(reinterpret_cast<const Stored*>(entries), rows.data + skipped, count, to.column(cols[j]));
        column += parts * (format.rows - top);
      }
    });
  });
}

template <class T>
void PackedTile::add_to(View<T> to, int first_row, List<int> rows, int first_col, List<int> cols) const {
  if (is_real()) return add_as<T, RealOf<T>>(to, first_row, rows, first_col, cols);
  add_as<T, T>(to, first_row, rows, first_col, cols);
}

#define FPM_INSTANTIATE(T) template void PackedTile::add_to(View<T>, int, List<int>, int, List<int>) const;
FPM_FOR_EACH_SCALAR(FPM_INSTANTIATE)

}  // namespace fpm
