// The sums behind Chernoff's bound on a spell with overtaking, for one part of the jobs.
// methods/rare/overtaking/spell.py has the bound, and makes it least.
//
// Time is cut into rows, and log h is straight between its nodes. A job that starts in a row is
// worth Z, the mean of h(end) / h(start). One that arrives there is worth the largest Z among its
// options, smoothed by a `heat`.
#pragma once

#include <vector>

#include "record.hpp"

namespace tailq {

// A place is a node's number, plus the share of the way to the next.
struct SpellTables {
  std::size_t nodes;
  std::vector<double> starts;             // the place of each row
  std::vector<double> ends, log_chances;  // by row and band of sizes
  // By the row of arrival and the option: a row to start in, or last of all, never to start. The
  // chance to stay that long is part of the worth, and the reward only steers the choice.
  std::vector<double> log_shares, log_stays, rewards;
  TAILQ_FIELDS(nodes, starts, ends, log_chances, log_shares, log_stays, rewards)

  void check() const;
};

class SpellRows {
 public:
  // In log h. `answers` has how each row's log value changes, by row and node.
  struct Slopes {
    std::vector<double> gradient, hessian, answers;
  };

  explicit SpellRows(const SpellTables& tables);

  // Of an arrival in each row. The other two are at the point of the last call.
  std::vector<double> log_values(const std::vector<double>& log_worths, double heat);
  // Given each row's twisted jobs, and how those grow with their log value.
  Slopes slopes(const std::vector<double>& flows, const std::vector<double>& bends) const;
  // The log values without what the smoothing and the rewards add.
  std::vector<double> earned() const;

 private:
  struct Place {
    std::size_t node;
    double share;
  };
  struct Band {
    Place end;
    double log_chance, chance;  // the second is twisted
  };
  struct Option {
    std::size_t start;
    double log_share, log_stays, reward, chance;
  };
  struct Row {
    Place start;
    std::vector<Band> bands;
    std::vector<Option> options;
  };

  Place place_of(double position) const;
  double log_worth_at(const Place& place) const;

  std::size_t nodes_;
  std::vector<Row> rows_;
  std::vector<double> log_worths_, log_means_;  // log h by node, and log Z by option
  double heat_ = 1;
};

}  // namespace tailq
