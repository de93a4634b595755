// Draws sizes and arrivals from tables, under one twist of a mixture.
#pragma once

#include <tuple>

#include "kernels/mixture/arrival_tables.hpp"
#include "kernels/mixture/ratios.hpp"
#include "kernels/mixture/sizes_in_bands.hpp"
#include "simd/sampler.hpp"

namespace tailq::TAILQ_ISA {

// Bands are drawn ahead for each slice, so that their look-ups overlap. What a path leaves is kept
// for the next one with the same twist, and counts in a likelihood ratio only when it is used.
class BandedDraws {
 public:
  BandedDraws(const BandedLaw& law, TwistedDraws& draws, Random& random)
      : law_(law),
        draws_(draws),
        random_(random),
        sizes_(law.bands, random),
        ready_(law.choices.rows()) {}

  void begin() {
    if (std::exchange(twist_, draws_.twist()) == draws_.twist()) return;
    for (Ready& ready : ready_) {
      ready.count = 0;
      ready.refill = std::max(ready.refill / 2, kFewest);  // the next twist will need about as many
    }
  }

  TAILQ_INLINE double draw(std::size_t row) {
    Ready& ready = ready_[row];
    if (__builtin_expect(ready.count == 0, 0)) refill(row);
    const std::size_t band = ready.bands[--ready.count];
    draws_.add(law_.choices.log_ratios(row, band));
    return sizes_.draw(band);
  }

 private:
  static constexpr std::uint32_t kFewest = 2, kMost = 30;

  struct Ready {
    Ready() {}  // the bands need no values yet
    std::uint32_t count = 0, refill = kFewest;
    std::uint32_t bands[kMost];
  };

  __attribute__((noinline)) void refill(std::size_t row) {
    Ready& ready = ready_[row];
    const std::uint32_t count = ready.count = ready.refill;
    ready.refill = std::min(2 * count, kMost);
    const double* uniforms = random_.uniforms(count);
    for (std::size_t i = 0; i < count; ++i) {
      ready.bands[i] = static_cast<std::uint32_t>(law_.choices.pick(twist_, row, uniforms[i]));
    }
  }

  const BandedLaw& law_;
  TwistedDraws& draws_;
  Random& random_;
  SizesInBands sizes_;
  std::vector<Ready> ready_;
  std::size_t twist_ = 0;
};

// Both kinds of arrivals offer:
//   begin()
//   take_over(other)  begins where another has stopped
//   take_over_after(other, time)  the same, if that was at an arrival which is `time` from now
//   has_memory()
//   set_pace(pace)  multiplies a Poisson rate from now on
//   advance(until)  whether there is an arrival by then; `now` is its time, or else `until`
//   mark(), go_back(mark)  for going on from one point several times
//   settle()        brings the likelihood ratios up to now
//   now, slice

class TwistedRenewals {
 public:
  template <class Tables>
  TwistedRenewals(const Tables& stratum, TwistedDraws& draws, Random& random, Sampler&)
      : first_gap_(stratum.renewal->first_gap, draws, random),
        gaps_(stratum.renewal->gaps, draws, random),
        slice_ends_(stratum.slice_ends.data()) {}

  void begin() {
    now = 0;
    slice = 0;
    first_gap_.begin();
    gaps_.begin();
    next_ = first_gap_.draw(0);
    drawn_ = true;
  }

  void take_over(const TwistedRenewals& other) {
    now = 0;
    slice = 0;
    gaps_.begin();
    next_ = other.next_ - other.now;
    drawn_ = true;
  }

  bool has_memory() const { return true; }
  void take_over_after(const TwistedRenewals& other, double time) {
    take_over(other);
    drawn_ = false;
    for (now = time; now >= slice_ends_[slice];) ++slice;
  }

  auto mark() const { return std::tuple(now, slice, next_, drawn_); }
  template <class Mark>
  void go_back(const Mark& mark) {
    std::tie(now, slice, next_, drawn_) = mark;
  }

  void set_pace(double) {}

  TAILQ_INLINE bool advance(double until) {
    if (!drawn_) next_ = now + gaps_.draw(slice);
    drawn_ = next_ > until;
    now = min(next_, until);
    while (now >= slice_ends_[slice]) ++slice;
    return !drawn_;
  }

  void settle() {}

  double now = 0;
  std::size_t slice = 0;

 private:
  BandedDraws first_gap_, gaps_;
  const double* slice_ends_;
  double next_ = 0;
  bool drawn_ = false;
};

class TwistedChain {
 public:
  template <class Tables>
  TwistedChain(const Tables& stratum, TwistedDraws& draws, Random&, Sampler& exponentials)
      : chain_(*stratum.chain),
        slice_ends_(stratum.slice_ends.data()),
        draws_(draws),
        exponentials_(exponentials),
        phases_(chain_.first_phase.outcomes()),
        twists_(stratum.shares.size()) {}

  void begin() { begin_in(draws_.pick(chain_.first_phase, 0)); }
  void take_over(const TwistedChain& other) { begin_in(other.phase_); }

  bool has_memory() const { return phases_ > 1; }
  void take_over_after(const TwistedChain& other, double time) {
    take_over(other);
    for (now = settled_ = time; now >= slice_ends_[slice];) ++slice;
    enter_row();
  }

  auto mark() const { return std::tuple(now, slice, phase_, pace_, settled_, arrivals_); }
  template <class Mark>
  void go_back(const Mark& mark) {
    std::tie(now, slice, phase_, pace_, settled_, arrivals_) = mark;
    enter_row();
  }

  void set_pace(double pace) {
    if (pace == pace_) return;
    settle();
    pace_ = pace;
    enter_row();
  }

  // A stay that is cut short is drawn afresh, as it has no memory.
  TAILQ_INLINE bool advance(double until) {
    for (;;) {
      const double next = now + mean_stay_ * exponentials_.next();
      if (__builtin_expect(next >= min(until, slice_ends_[slice]), 0)) {
        if (until < slice_ends_[slice]) {
          now = until;
          return false;
        }
        now = slice_ends_[slice];
        settle();
        ++slice;
        enter_row();
        continue;
      }
      now = next;
      if (phases_ == 1) {
        ++arrivals_;
        return true;
      }
      const std::size_t move = draws_.pick(chain_.moves, row_);
      const bool arrives = move >= phases_;
      if (const std::size_t phase = move - phases_ * arrives; phase != phase_) {
        settle();
        phase_ = phase;
        enter_row();
      }
      if (arrives) return true;
    }
  }

  void settle() {
    draws_.add(&chain_.log_decays[row_ * twists_], (now - settled_) * pace_);
    if (arrivals_ > 0) draws_.add(chain_.moves.log_ratios(row_, 0), arrivals_);
    settled_ = now;
    arrivals_ = 0;
  }

  double now = 0;
  std::size_t slice = 0;

 private:
  void begin_in(std::size_t phase) {
    now = settled_ = arrivals_ = 0;
    slice = 0;
    phase_ = phase;
    enter_row();
  }

  void enter_row() {
    row_ = slice * phases_ + phase_;
    mean_stay_ = pace_ > 0 ? chain_.mean_stays[row_ * twists_ + draws_.twist()] / pace_ : 1e300;
  }

  const ChainArrivals& chain_;
  const double* slice_ends_;
  TwistedDraws& draws_;
  Sampler& exponentials_;
  std::size_t phases_, twists_, phase_ = 0, row_ = 0;
  double pace_ = 1;
  double mean_stay_ = 0, settled_ = 0, arrivals_ = 0;  // Poisson arrivals are counted, then added
};

}  // namespace tailq::TAILQ_ISA
