#include "tree/solve/meetings.hpp"

#include "dense/algebra.hpp"

namespace fpm {

template <class T>
void Meetings::note(Place place, View<T> taken, View<T> solved) {
  auto& [receivers, sources] = std::get<Records<T>>(records_);
  const bool receiving = first_receiver_ >= 0;
  if (taken.cols == 0 || (!receiving && receivers.count(place) == 0)) return;
  const std::lock_guard lock(mutex_);
  try {
    record((receiving ? receivers : sources)[place], receiving ? taken : solved);
  } catch (const std::bad_alloc&) {
    failure_ = std::current_exception();
  }
}

template <class T>
void Meetings::record(Visitors<T>& visitors, View<T> rows) const {
  for (int row = 0; row < rows.rows; ++row) {
    int j = 0;
    while (j < rows.cols && rows(row, j) == T{}) ++j;
    if (j == rows.cols) continue;
    visitors.numbers.push_back(std::max(first_receiver_, 0) + row);
    visitors.values.resize(visitors.values.size() + rows.cols);
    transpose(rows.block(row, 0, 1, rows.cols), View<T>(&visitors.values.end()[-rows.cols], rows.cols, 1));
  }
}

template <class T>
void Meetings::add_seen(Records<T>& records, View<Complex> seen) {
  const auto as_columns = [](Visitors<T>& visitors) {
    const int count = length(visitors.numbers);
    return View<T>(visitors.values.data(), static_cast<int>(visitors.values.size() / count), count);
  };
  Matrix<T> solved, products;
  for (auto& [place, sources] : records.sources) {
    Visitors<T>& receivers = records.receivers.at(place);
    if (sources.numbers.empty() || receivers.numbers.empty()) continue;
    const View<T> taken = as_columns(receivers);
    solved.reshape(length(sources.numbers), taken.rows);
    copy_transposed(as_columns(sources), solved);
    products.reshape(solved.rows, taken.cols);
    fill(products, T{});
    multiply_add(1, solved, taken, Op::plain, products);
    for (int j = 0; j < products.cols; ++j)
      for (int i = 0; i < products.rows; ++i) seen(sources.numbers[i], receivers.numbers[j]) += Complex(products(i, j));
  }
  records.sources.clear();
}

void Meetings::add_seen(View<Complex> seen) {
  if (failure_) std::rethrow_exception(failure_);
  std::apply([&](auto&... records) { (add_seen(records, seen), ...); }, records_);
}

template void Meetings::note(Place, View<std::complex<float>>, View<std::complex<float>>);
template void Meetings::note(Place, View<Complex>, View<Complex>);

}  // namespace fpm
