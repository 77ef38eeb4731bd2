#include "sparse/elimination_plan.hpp"

#include <algorithm>

namespace fpm {

EliminationPlan::EliminationPlan(BitGraph graph, const std::vector<int>& ring)
    : interior(graph.size() - length(ring)), positions(graph.size()) {
  std::vector<std::pair<int, int>> from_ring;
  for (const int a : ring) graph.for_each_neighbour(a, [&](int b) { from_ring.emplace_back(a, b); });
  const std::vector<BitGraph::Step> steps = graph.eliminate(ring);
  for (int position = 0; position < size(); ++position)
    positions[position < interior ? steps[position].unknown : ring[position - interior]] = position;

  // A pivot joins the panel of the one before if that one couples to it and to nothing new.
  const auto continues = [&](int position) {
    return steps[position - 1].parent == position && steps[position - 1].degree == steps[position].degree + 1;
  };
  std::vector<int> later_rows;
  for (int first = 0, width = 1; first < interior; first += width) {
    for (width = 1; width < widest_panel && first + width < interior && continues(first + width);) ++width;
    later_rows.clear();
    graph.for_each_neighbour(steps[first + width - 1].unknown, [&](int row) { later_rows.push_back(positions[row]); });
    std::sort(later_rows.begin(), later_rows.end());
    add_panel(first, width, later_rows);
  }
  updates.resize(rows.size());
  for (const Panel& panel : panels) add_updates(panel);
  for (const auto& [a, b] : from_ring)
    if (positions[b] < interior) couplings.push_back({positions[a], positions[b], entry(positions[a], positions[b])});
  for (std::vector<int>* list : {&rows, &targets}) list->shrink_to_fit();
  panels.shrink_to_fit();
}

void EliminationPlan::add_panel(int first, int width, const std::vector<int>& later_rows) {
  const int height = width + length(later_rows);
  panel_of_.insert(panel_of_.end(), width, length(panels));
  const auto inner_rows = std::lower_bound(later_rows.begin(), later_rows.end(), interior) - later_rows.begin();
  panels.push_back({first, width, height, panel_entries, length(rows), width + static_cast<int>(inner_rows)});
  for (int k = 0; k < width; ++k) rows.push_back(first + k);
  rows.insert(rows.end(), later_rows.begin(), later_rows.end());
  panel_entries += width * height;
  interior_products += 1.0 * width * triangle(height);
}

void EliminationPlan::add_updates(const Panel& panel) {
  const int* later = rows.data() + panel.rows + panel.width;
  const int count = panel.height - panel.width;
  const auto holder_of = [&](int j) { return later[j] >= interior ? -1 : panel_of_[later[j]]; };
  for (int j = 0, leader = 0, first = 0; j < count; ++j) {
    if (j == 0 || holder_of(j) != holder_of(leader)) {
      leader = j;
      first = length(targets) - j;
      if (holder_of(j) < 0) {
        for (int i = j; i < count; ++i) targets.push_back(entry(later[i], later[j]));
      } else {
        // The rows of the holder include these, in the same order.
        const Panel& holder = panels[holder_of(j)];
        for (int i = j, place = 0; i < count; ++i) {
          while (rows[holder.rows + place] < later[i]) ++place;
          targets.push_back(holder.entries + place * holder.width + later[j] - holder.first);
        }
      }
    }
    updates[panel.rows + panel.width + j] = {first, later[j] - later[leader]};
  }
}

int EliminationPlan::entry(int row, int column) const {
  if (column >= interior) return panel_entries + triangle(row - interior) + column - interior;
  const Panel& panel = panels[panel_of_[column]];
  const int* first = rows.data() + panel.rows;
  const int place = static_cast<int>(std::lower_bound(first, first + panel.height, row) - first);
  return panel.entries + place * panel.width + column - panel.first;
}

}  // namespace fpm
