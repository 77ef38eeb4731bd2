// Each product of two tiles is brought to the form X Y' with few columns. These are set side by side, and applied in
// one deep product.
#include "tiled/tile.hpp"
#include "tiled/vectors.hpp"

namespace fpm {
namespace {

constexpr int usual_depth = 144;

// A product of terms is left out below this many tolerances. Its error is spread over all rows of the tile.
constexpr double negligible = 0.7;

template <class Real>
int terms_above(const std::vector<Real>& sizes, double least) {
  return static_cast<int>(std::partition_point(sizes.begin(), sizes.end(), [&](Real size) { return size > least; }) -
                          sizes.begin());
}

// Without its last rows and columns, as far as they are smaller than `least`.
template <class T>
View<T> trimmed(View<T> core, double least) {
  const auto small = [&](View<T> line) {
    RealOf<T> sum = 0;
    for (int j = 0; j < line.cols; ++j)
      for (int i = 0; i < line.rows; ++i) sum += squared(line(i, j));
    return sum <= least * least;
  };
  while (core.cols > 0 && small(core.columns(core.cols - 1, 1))) --core.cols;
  while (core.rows > 0 && small(core.block(core.rows - 1, 0, 1, core.cols))) --core.rows;
  return core;
}

template <class T>
class ProductSum {
 public:
  ProductSum(View<T> c, Part part, double least) : c_(c), part_(part), least_(least) {}

  void add(const Tile<T>& a, const FacingTile<T>& b) {
    if (!a.right && !b.right) return multiply<T>(a.left, b.left, Op::transposed, Into::subtract, c_, part_);
    if (a.left.cols == 0 || b.left.cols == 0) return;
    const int of_a = terms_above(a.sizes, least_ / b.sizes[0]), of_b = terms_above(b.sizes, least_ / a.sizes[0]);
    if (of_a == 0 || of_b == 0) return;
    if (!a.right) return add_left(a.left, b.right->columns(0, of_b), b.left);
    const View<T> terms = a.right->block(0, 0, of_a, a.right->cols);
    if (!b.right) return add_right(a.left, terms, b.left);
    const Padded<T> whole(of_a, of_b);
    multiply<T>(terms, b.right->columns(0, of_b), Op::plain, Into::set, whole);
    const View<T> core = trimmed<T>(whole, least_);
    if (core.cols <= core.rows)
      add_left(a.left.columns(0, core.rows), core, b.left);
    else
      add_right(a.left, core, b.left.columns(0, core.cols));
  }

  void apply() {
    multiply<T>(x_.columns(0, depth_), y_.columns(0, depth_), Op::transposed, Into::subtract, c_, part_);
    depth_ = 0;
  }

 private:
  // (x core) y', and x (y core')'. The factor that is only copied may have more columns than are needed.
  void add_left(View<T> x, View<T> core, View<T> y) {
    const int first = make_room(core.cols);
    multiply<T>(x, core, Op::plain, Into::set, x_.columns(first, core.cols));
    copy<T, T>(y.columns(0, core.cols), y_.columns(first, core.cols));
  }
  void add_right(View<T> x, View<T> core, View<T> y) {
    const int first = make_room(core.rows);
    copy<T, T>(x.columns(0, core.rows), x_.columns(first, core.rows));
    multiply<T>(y, core, Op::transposed, Into::set, y_.columns(first, core.rows));
  }

  int make_room(int columns) {
    if (depth_ + columns > x_.cols) apply();
    if (columns > x_.cols) {
      x_ = Padded<T>(c_.rows, std::max(columns, usual_depth));
      y_ = Padded<T>(c_.cols, x_.cols);
    }
    return std::exchange(depth_, depth_ + columns);
  }

  View<T> c_;
  Part part_;
  double least_;
  Padded<T> x_, y_;
  int depth_ = 0;
};

}  // namespace

template <class T>
void subtract_products(const Tile<T>* a, const FacingTile<T>* b, int count, double tol, View<T> c, Part part) {
  ProductSum<T> sum(c, part, negligible * tol);
  for (int k = 0; k < count; ++k) sum.add(a[k], b[k]);
  sum.apply();
}

#define FPM_INSTANTIATE(T) \
  template void subtract_products(const Tile<T>*, const FacingTile<T>*, int, double, View<T>, Part);
FPM_FOR_EACH_SCALAR(FPM_INSTANTIATE)

}  // namespace fpm
