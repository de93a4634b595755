// The plan for a job that others can overtake: tables for a mixture of twists, in strata.
#pragma once

#include "kernels/mixture/arrival_tables.hpp"
#include "plan.hpp"

namespace tailq {

// Of one class. Without a table, a time has its own law.
struct ClassTables {
  std::optional<OwnArrivals> arrivals;  // none for a saturated class
  std::optional<BandedLaw> service, patience;
  TAILQ_FIELDS(arrivals, service, patience)
};

struct Twists {
  std::vector<double> slice_ends;  // on a clock that starts with the path; the last is infinite
  std::vector<double> shares;
  std::vector<ClassTables> classes;
  TAILQ_FIELDS(slice_ends, shares, classes)

  bool fit(const std::optional<BandedLaw>& law, std::size_t rows) const {
    return !law || (law->choices.rows() == rows && law->choices.twists() == shares.size());
  }

  void check() const {
    for (const ClassTables& each : classes) {
      require(fit(each.service, slice_ends.size()) && fit(each.patience, slice_ends.size()) &&
                  (!each.arrivals || (each.arrivals->slice_ends == slice_ends &&
                                      each.arrivals->shares.size() == shares.size())),
              "a table of the wrong shape");
    }
  }
};

// The jobs in service get new remainders. Each twist has a worth for each cell in which they may
// end; the last cell has no end.
struct Redraw {
  std::vector<double> cell_ends, worths;  // from the fork on; and by cell and twist
  std::vector<QuantilesPtr> sizes;        // by class
  TAILQ_FIELDS(cell_ends, worths, sizes)
};

// From this time on, a path has several endings.
struct Fork {
  double time;
  std::optional<Redraw> redraw;
  TAILQ_FIELDS(time, redraw)
};

// The paths that count for one class, and for one range of the age of the oldest long job.
struct OvertakingStratum {
  Twists twists;
  unsigned job_class;
  std::optional<BandedLaw> own_service, own_patience;
  double lead;    // from the start of a path to the tagged job
  double window;  // in which each arrival of the class is tagged; with none, a job is made up
  std::optional<Fork> fork;
  std::int64_t endings;  // from the fork on, or else for each tagged job
  double least_age, most_age;
  double runs, weight;  // in a block, on average; and what their mean counts for
  TAILQ_FIELDS(twists, job_class, own_service, own_patience, lead, window, fork, endings, least_age,
               most_age, runs, weight)

  void check() const {
    require(job_class < twists.classes.size(), "no such class");
    require(twists.fit(own_service, 1) && twists.fit(own_patience, 1), "one row for the own job");
    require(lead >= 0 && window >= 0 && std::isfinite(lead + window), "bad window");
    require(endings > 0 && endings < 1024, "bad number of endings");
    require(!fork || (fork->time >= 0 && fork->time <= lead), "bad fork");
    if (const Redraw* redraw = fork && fork->redraw ? &*fork->redraw : nullptr) {
      require(redraw->worths.size() == (redraw->cell_ends.size() + 1) * twists.shares.size() &&
                  redraw->sizes.size() == twists.classes.size(),
              "bad remainders");
    }
    require(runs > 0 && runs < 1e9, "bad number of runs");
  }
};

// A job is long while its age is over `least_age`, and under its size over `share`.
struct LongJobRule {
  double least_age, share;
  TAILQ_FIELDS(least_age, share)
};

struct OvertakingPlan {
  Model model;
  Question question;
  Twists untwisted;
  std::vector<OvertakingStratum> strata;
  LongJobRule long_jobs;
  double warm_up, spacing;  // of the plain run: before the first path, and between two
  TAILQ_FIELDS(model, question, untwisted, strata, long_jobs, warm_up, spacing)

  void check() const {
    const auto fits = [&](const Twists& twists) {
      require(twists.classes.size() == model.streams.size(), "tables for each class");
      for (std::size_t i = 0; i < model.streams.size(); ++i) {
        const auto &own = twists.classes[i].arrivals, &plain = untwisted.classes[i].arrivals;
        require(own.has_value() != model.streams[i].saturated &&
                    (!own || own->chain.has_value() == plain->chain.has_value()),
                "one kind of arrivals for a class");
      }
    };
    fits(untwisted);
    for (const OvertakingStratum& stratum : strata) fits(stratum.twists);
    require(!model.streams.empty() && !question.log_scales.empty(), "nothing to simulate");
    require(warm_up >= 0 && spacing > 0 && std::isfinite(warm_up + spacing), "bad plain run");
  }
};

}  // namespace tailq
