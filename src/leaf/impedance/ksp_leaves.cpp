#include "leaf/impedance/ksp_leaves.hpp"

#include "matrix/fields.hpp"

namespace fpm {
namespace {

Handle<Mat> block_diagonal(const std::vector<ClosedLeaf*>& leaves, bool symmetric) {
  RowBuilder rows;
  for (const ClosedLeaf* leaf : leaves) {
    const Outline& outline = leaf->shape->outline;
    std::vector<std::vector<std::pair<int, Complex>>> by_row(outline.size);
    for (int k = 0; k < leaf->entries.count; ++k) {
      const auto [u, v] = leaf->entries[k];
      by_row[u].emplace_back(v, leaf->values.data[k]);
      if (symmetric && u != v) by_row[v].emplace_back(u, leaf->values.data[k]);
    }
    for (int trace = 0; trace < length(outline.traces); ++trace)
      by_row[outline.traces[trace]].emplace_back(outline.traces[trace], leaf->closure[trace]);
    const int first = rows.rows();
    for (const auto& row : by_row) {
      for (const auto& [v, value] : row) rows.add(first + v, value);
      rows.end_row();
    }
  }
  return rows.assemble(rows.rows());
}

}  // namespace

KspLeaves::KspLeaves(const std::vector<ClosedLeaf*>& leaves, bool symmetric, const std::string& prefix, MapSink& sink)
    : solver_(block_diagonal(leaves, symmetric), {prefix}) {
  for (const ClosedLeaf* leaf : leaves) {
    members_.push_back({leaf->region, size_, leaf->shape->outline.traces});
    for (int& row : members_.back().rows) row += size_;
    size_ += leaf->shape->outline.size;
  }
  const std::vector<Matrix<Complex>> maps = compute_maps();
  for (int i = 0; i < length(leaves); ++i)
    sink.add({leaves[i]->leaf, std::move(leaves[i]->ports), View<Complex>(maps[i]), false});
}

// F = E' inv(L) E. One right-hand side excites the jth trace of every leaf at once.
std::vector<Matrix<Complex>> KspLeaves::compute_maps() const {
  std::vector<Matrix<Complex>> maps;
  int most_traces = 0;
  for (const Member& member : members_) {
    maps.emplace_back(length(member.rows), length(member.rows));
    most_traces = std::max(most_traces, length(member.rows));
  }
  Matrix<Complex> units, fields;
  for (int first = 0; first < most_traces; first += LocalSolver::block) {
    const int end = std::min(first + LocalSolver::block, most_traces);
    units.reshape(size_, end - first);
    fields.reshape(size_, end - first);
    fill(units, Complex{});
    for (const Member& member : members_)
      for (int j = first; j < std::min(end, length(member.rows)); ++j) units(member.rows[j], j - first) = 1;
    solver_.solve(units, fields, false);
    for (int m = 0; m < length(members_); ++m)
      for (int j = first; j < std::min(end, maps[m].cols); ++j)
        for (int i = 0; i < maps[m].rows; ++i) maps[m](i, j) = fields(members_[m].rows[i], j - first);
  }
  return maps;
}

LeafCensus KspLeaves::census() const { return {0, 0, 1.0 * length(members_), static_cast<double>(solver_.bytes())}; }

bool KspLeaves::read_sources(Fields& fields, View<Complex> sources) const {
  bool nonzero = false;
  fill(sources, Complex{});  // copies have no source
  for (int column = 0; column < sources.cols; ++column)
    for (const Member& member : members_)
      nonzero |= fields.read(member.region, column, &sources(member.first_row, column));
  return nonzero;
}

void KspLeaves::source_up(Fields& fields, const TracesOf& traces, Pass pass) {
  const Matrix<Complex> sources(size_, fields.columns()), solutions(size_, fields.columns());
  if (!read_sources(fields, sources)) return;
  solver_.solve(sources, solutions, pass.transposed);
  for (const Member& member : members_) take_traces(solutions, member.rows, traces(member.region));
}

void KspLeaves::solution_down(Fields& fields, const TracesOf& traces, Pass pass) {
  const Matrix<Complex> sources(size_, fields.columns()), solutions(size_, fields.columns());
  read_sources(fields, sources);
  for (const Member& member : members_) add_traces(traces(member.region), member.rows, sources);
  solver_.solve(sources, solutions, pass.transposed);
  for (int column = 0; column < sources.cols; ++column)
    for (const Member& member : members_) fields.add(member.region, column, &solutions(member.first_row, column));
}

}  // namespace fpm
