// The part of the tree that a solve visits. A block goes by the number of its page of slots.
#pragma once

#include <vector>

namespace fpm {

class Meetings;

struct Route {
  std::vector<char> up, down;    // by block, for each half of a solve; with a block come all its ancestors
  std::vector<int> first_slots;  // where each page lies in the work array
  int slots = 0;
  int widest = 0, most_mail = 0;  // the most slots that a step gathers, and that a stage ships
  Meetings* meetings = nullptr;   // if it is not null, source-up tells it of each step
};

}  // namespace fpm
