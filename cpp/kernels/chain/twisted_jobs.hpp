// Draws a chain of jobs under one twist, and tells how likely every twist would have made the draw.
// The state is that of the last job. Both kinds offer:
//   Ratios                       the form in which it keeps likelihood ratios
//   initial_state()
//   next(state, twist)           draws a job
//   weigh(move, ratios)          multiplies each twist's likelihood ratio by that of a job's move
//   own_services(state, draw, known)  calls draw(law, share) and known(service, share) for the
//                                ways in which the next job can get its service time
//   start_value(state, twist)    by how much paths that begin with this twist favour the state
//   lead_in(twist), follow(...)  the jobs that lead from a plain run to such a state
#pragma once

#include "kernels/chain/chain_plan.hpp"
#include "kernels/chain/ratios.hpp"
#include "kernels/mixture/sizes_in_bands.hpp"
#include "queue/jobs.hpp"

namespace tailq::TAILQ_ISA {

struct ChainMove {
  unsigned from, to, service_band, gap_band;
};

struct ChainJob {
  double service, gap;
  ChainMove move;
};

// With V the values of the rows, row i is followed by i + 1 or by a jump to j at odds of
// (1 - p) V(i + 1) to p V(j) / rows.
class TwistedRows {
 public:
  using Ratios = Products;

  TwistedRows(const ChainTwistPlan& plan, Random& random)
      : plan_(plan), jobs_(*plan.plain.model.recorded), values_(**plan.rows), random_(random) {}

  unsigned initial_state() { return static_cast<unsigned>(random_.below(jobs_.rows())); }

  TAILQ_INLINE ChainJob next(unsigned row, unsigned twist) {
    const std::size_t after = jobs_.after(row);
    const double stay = jobs_.jump < 1 ? (1 - jobs_.jump) * values_.of(after)[twist] : 0;
    const bool jumps = random_.uniform() * (stay + jobs_.jump) < jobs_.jump;
    return move(row, jumps ? pick(twist) : after);
  }

  TAILQ_INLINE void weigh(const ChainMove& move, Ratios& ratios) const {
    const double jump = jobs_.jump;
    const float *chosen = values_.of(move.to), *natural = values_.of(jobs_.after(move.from));
    for (std::size_t i = 0, twists = values_.twists(); i < twists; i += kLanes) {
      Reals ratio = Reals::load(chosen + i);
      if (jump < 1) ratio = ratio / ((1 - jump) * Reals::load(natural + i) + jump);
      ratios.multiply(i / kLanes, ratio);
    }
  }

  template <class Draw, class Known>
  void own_services(unsigned row, Draw draw, Known known) {
    if (jobs_.jump < 1) known(jobs_.services[jobs_.after(row)], 1 - jobs_.jump);
    draw(*plan_.own_services[0], jobs_.jump);
  }

  double start_value(unsigned row, unsigned twist) const { return values_.of(row)[twist]; }

  // A plain run would seldom pass the rows from which a path should start. So the row is drawn
  // first, and then how long ago the chain last jumped: what came before that is a plain run's
  // past.
  struct LeadIn {
    std::size_t first_row;
    std::int64_t jobs;
  };
  LeadIn lead_in(unsigned twist) {
    const double since_jump = jobs_.jump < 1 ? random_.exponential() / -std::log1p(-jobs_.jump) : 0;
    const auto back =
        static_cast<std::size_t>(min(since_jump, static_cast<double>(plan_.plain.warm_up)));
    return {(pick(twist) + jobs_.rows() - back % jobs_.rows()) % jobs_.rows(),
            static_cast<std::int64_t>(back) + 1};
  }
  TAILQ_INLINE ChainJob follow(LeadIn& lead, unsigned row) {
    random_.uniform();  // only a draw notices a stop
    return move(row, std::exchange(lead.first_row, jobs_.after(lead.first_row)));
  }

 private:
  TAILQ_INLINE ChainJob move(unsigned from, std::size_t to) const {
    return {jobs_.services[to], jobs_.gaps[to], {from, static_cast<unsigned>(to), 0, 0}};
  }

  // Rows are drawn some at a time, so that their misses of the cache overlap.
  struct Picks {
    static constexpr unsigned kSize = 8;
    std::size_t rows[kSize];
    unsigned left = 0;
  };

  TAILQ_INLINE std::size_t pick(unsigned twist) {
    Picks& picks = picks_[twist];
    if (picks.left == 0) refill(picks, twist);
    return picks.rows[--picks.left];
  }

  __attribute__((noinline)) void refill(Picks& picks, unsigned twist) {
    const double* uniforms = random_.uniforms(2 * Picks::kSize);
    for (std::size_t& row : picks.rows) {
      row = twist == 0 ? static_cast<std::size_t>(*uniforms++ * static_cast<double>(jobs_.rows()))
                       : values_.pick_group(twist, *uniforms++);
    }
    for (std::size_t& row : picks.rows) {
      if (twist != 0) row = values_.pick_in_group(twist, row, *uniforms++);
      __builtin_prefetch(values_.of(jobs_.after(row)) + twist);
      __builtin_prefetch(&jobs_.services[row]);
      __builtin_prefetch(&jobs_.gaps[row]);
    }
    picks.left = Picks::kSize;
  }

  const ChainTwistPlan& plan_;
  const RecordedJobs& jobs_;
  const RowValues& values_;
  Random& random_;
  Picks picks_[kMostTwists];
};

// A twist chooses the next state, and a band of each of its laws.
class TwistedModulation {
 public:
  using Ratios = SumsOfLogs;

  TwistedModulation(const ChainTwistPlan& plan, Random& random)
      : plan_(plan), tables_(*plan.states), random_(random) {
    for (const BandedLaw& law : tables_.services) services_.emplace_back(law.bands, random);
    for (const BandedLaw& law : tables_.gaps) gaps_.emplace_back(law.bands, random);
  }

  unsigned initial_state() { return plan_.plain.model.modulated->initial.pick(random_.uniform()); }

  TAILQ_INLINE ChainJob next(unsigned state, unsigned twist) {
    return move(state, static_cast<unsigned>(tables_.moves.pick(twist, state, random_.uniform())),
                twist);
  }

  TAILQ_INLINE void weigh(const ChainMove& move, Ratios& ratios) const {
    const float* logs[] = {tables_.moves.log_ratios(move.from, move.to),
                           tables_.services[move.to].choices.log_ratios(0, move.service_band),
                           tables_.gaps[move.to].choices.log_ratios(0, move.gap_band)};
    for (std::size_t i = 0; i < tables_.moves.twists(); i += kLanes) {
      ratios.add(i / kLanes,
                 Reals::load(logs[0] + i) + Reals::load(logs[1] + i) + Reals::load(logs[2] + i));
    }
  }

  template <class Draw, class Known>
  void own_services(unsigned state, Draw draw, Known) {
    // Every state counts, as one that is seldom entered may have the long jobs.
    const std::size_t states = tables_.moves.rows();
    for (std::size_t to = 0; to < states; ++to) {
      const double chance = tables_.transitions[state * states + to];
      if (chance > 0) draw(*plan_.own_services[to], chance);
    }
  }

  double start_value(unsigned state, unsigned twist) const {
    return tables_.moves_back.empty()
               ? 1
               : std::exp(double{tables_.starts.log_ratios(0, state)[twist]});
  }

  // A rare state is drawn first, and then its past, for as long as the queue would remember.
  struct LeadIn {
    std::vector<std::uint8_t> states;  // the latest first
    std::int64_t jobs;
  };
  LeadIn lead_in(unsigned twist) {
    if (tables_.moves_back.empty()) return {{}, 0};
    LeadIn lead{{}, plan_.plain.warm_up + 1};
    std::size_t state = tables_.starts.pick(twist, 0, random_.uniform());
    for (std::int64_t job = 0; job < lead.jobs; ++job) {
      lead.states.push_back(static_cast<std::uint8_t>(state));
      state = tables_.moves_back[state].pick(random_.uniform());
    }
    return lead;
  }
  ChainJob follow(LeadIn& lead, unsigned state) {
    const unsigned to = lead.states.back();
    lead.states.pop_back();
    return move(state, to, 0);
  }

 private:
  TAILQ_INLINE ChainJob move(unsigned from, unsigned to, unsigned twist) {
    const double* u = random_.uniforms(2);
    const auto size = static_cast<unsigned>(tables_.services[to].choices.pick(twist, 0, u[0]));
    const auto span = static_cast<unsigned>(tables_.gaps[to].choices.pick(twist, 0, u[1]));
    return {services_[to].draw(size), gaps_[to].draw(span), {from, to, size, span}};
  }

  const ChainTwistPlan& plan_;
  const TwistedStates& tables_;
  Random& random_;
  std::vector<SizesInBands> services_, gaps_;  // by state
};

}  // namespace tailq::TAILQ_ISA
