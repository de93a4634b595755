// The jobs of every class, drawn from a set of tables on a clock of their own.
#pragma once

#include <memory>
#include <variant>

#include "kernels/mixture/draws.hpp"
#include "kernels/overtaking/overtaking_plan.hpp"
#include "queue/ranked_queue.hpp"

namespace tailq::TAILQ_ISA {

// What all the feeds of a block share.
struct OwnLaws {
  OwnLaws(const Model& model, Random& source)
      : random(source),
        exponentials(unit_exponential(), source),
        services(model.service, source),
        patience(model, source) {}

  Random& random;
  Sampler exponentials;
  ServiceDraws services;
  ClassPatience patience;
};

// Each stream is drawn up to its next arrival, which a likelihood ratio therefore includes.
class ClassFeed {
 public:
  ClassFeed(const Twists& tables, OwnLaws& own)
      : draws(tables, own.random), own_(own), slice_ends_(tables.slice_ends.data()) {
    for (const ClassTables& each : tables.classes) {
      services_.push_back(draws_from(each.service));
      patience_.push_back(draws_from(each.patience));
      if (!each.arrivals) continue;
      if (each.arrivals->chain) {
        add_stream<TwistedChain>(*each.arrivals);
      } else {
        add_stream<TwistedRenewals>(*each.arrivals);
      }
    }
    next_.resize(streams_.size());
  }

  // At a random moment.
  void begin() {
    restart(0);
    for (unsigned i = 0; i < streams_.size(); ++i) {
      std::visit([](auto& stream) { stream.begin(); }, *streams_[i]);
      advance(i);
    }
  }

  // Where the other is now. `place`, from 0 to 1, picks the twist.
  void take_over(const ClassFeed& other, double place) {
    restart(place);
    for (unsigned i = 0; i < streams_.size(); ++i) {
      std::visit(
          [&](auto& stream) {
            const auto& theirs = std::get<std::decay_t<decltype(stream)>>(*other.streams_[i]);
            next_[i] = stream.has_memory() ? other.next_[i] - other.now : 0;
            stream.take_over_after(theirs, next_[i]);
            if (!stream.has_memory()) advance(i);
          },
          *streams_[i]);
    }
  }

  unsigned next_class() const {
    return static_cast<unsigned>(std::min_element(next_.begin(), next_.end()) - next_.begin());
  }
  double arrival_of(unsigned job_class) const { return next_[job_class]; }
  std::size_t streams() const { return streams_.size(); }
  void silence(unsigned job_class) { next_[job_class] = HUGE_VAL; }

  // Past the arrival that is due.
  void advance(unsigned job_class) {
    std::visit(
        [&](auto& stream) {
          stream.advance(HUGE_VAL);
          next_[job_class] = stream.now;
        },
        *streams_[job_class]);
  }

  double size(unsigned job_class) {
    const auto& table = services_[job_class];
    return table ? table->draw(slice()) : own_.services.next(job_class).time;
  }
  double patience(unsigned job_class) {
    const auto& table = patience_[job_class];
    return table ? table->draw(slice()) : own_.patience.next(job_class);
  }

  // For going on from one point several times. Marks nest as those of the draws do.
  void mark(int depth) {
    settle();
    draws.mark(depth);
    Marks& marks = marks_[depth];
    marks.clock = std::tie(now, slice_, next_);
    marks.streams.resize(streams_.size());
    for (std::size_t i = 0; i < streams_.size(); ++i) {
      std::visit([&](auto& stream) { marks.streams[i] = stream.mark(); }, *streams_[i]);
    }
  }
  void go_back(int depth) {
    draws.go_back(depth);
    const Marks& marks = marks_[depth];
    std::tie(now, slice_, next_) = marks.clock;
    for (std::size_t i = 0; i < streams_.size(); ++i) {
      const Mark& mark = marks.streams[i];
      std::visit([&](auto& stream) { stream.go_back(std::get<decltype(stream.mark())>(mark)); },
                 *streams_[i]);
    }
  }

  void settle() {
    for (const auto& each : streams_) std::visit([](auto& stream) { stream.settle(); }, *each);
  }

  std::unique_ptr<BandedDraws> draws_from(const std::optional<BandedLaw>& law) {
    if (!law) return nullptr;
    auto made = std::make_unique<BandedDraws>(*law, draws, own_.random);
    tables_.push_back(made.get());
    return made;
  }

  TwistedDraws draws;
  double now = 0;

 private:
  using Arrivals = std::variant<TwistedChain, TwistedRenewals>;
  using Mark = std::variant<decltype(std::declval<TwistedChain>().mark()),
                            decltype(std::declval<TwistedRenewals>().mark())>;

  struct Marks {
    std::tuple<double, std::size_t, std::vector<double>> clock;
    std::vector<Mark> streams;
  };

  template <class Kind>
  void add_stream(const OwnArrivals& tables) {
    streams_.push_back(std::make_unique<Arrivals>(std::in_place_type<Kind>, tables, draws,
                                                  own_.random, own_.exponentials));
  }

  void restart(double place) {
    now = 0;
    slice_ = 0;
    draws.begin(place);
    for (BandedDraws* table : tables_) table->begin();
  }

  std::size_t slice() {
    while (now >= slice_ends_[slice_]) ++slice_;
    return slice_;
  }

  OwnLaws& own_;
  const double* slice_ends_;
  std::size_t slice_ = 0;
  std::vector<std::unique_ptr<Arrivals>> streams_;
  std::vector<std::unique_ptr<BandedDraws>> services_, patience_;
  std::vector<BandedDraws*> tables_;
  std::vector<double> next_;
  Marks marks_[2];
};

}  // namespace tailq::TAILQ_ISA
