// The likelihood ratio of a path under every twist of a mixture.
#pragma once

#include <algorithm>
#include <memory>

#include "simd/math.hpp"
#include "simd/random.hpp"
#include "tables.hpp"

namespace tailq::TAILQ_ISA {

static_assert(kTwistsInAVector == kLanes);

// Most paths miss the event, and need no weight. So the rows of their log ratios are only listed,
// and are summed when one is asked for.
class TwistedDraws {
 public:
  template <class Tables>
  TwistedDraws(const Tables& stratum, Random& random)
      : random_(random), mixture_(stratum.shares), vectors_(mixture_.size() / kLanes) {
    for (std::size_t i = 0; i < vectors_; ++i) shares_[i] = Reals::load(&mixture_[i * kLanes]);
  }

  void begin(double place) {
    for (twist_ = 0; twist_ + 1 < mixture_.size() && (place -= mixture_[twist_]) >= 0;) ++twist_;
    std::fill_n(sums_, vectors_, 0.0);
    listed_ = 0;
    for (Mark& mark : marks_) mark.is_listed = false;
  }

  std::size_t twist() const { return twist_; }

  // The row must outlive the path.
  TAILQ_INLINE void add(const float* log_ratios, double times = 1) {
    if (__builtin_expect(listed_ == kMostTerms, 0)) sum_up();
    terms_[listed_++] = {log_ratios, times};
  }

  // log_ratios(first) has those of eight twists.
  template <class LogRatios>
  TAILQ_INLINE void add_each(LogRatios log_ratios) {
    if (marks_[0].is_listed || marks_[1].is_listed) sum_up();
    for (std::size_t i = 0; i < vectors_; ++i) sums_[i] += log_ratios(i * kLanes);
  }

  TAILQ_INLINE std::size_t pick(const Choices& choices, std::size_t row) {
    const std::size_t outcome = choices.pick(twist_, row, random_.uniform());
    add(choices.log_ratios(row, outcome));
    return outcome;
  }

  // A mark at depth 1 may be set and gone back to while one at depth 0 stands.
  void mark(int depth = 0) {
    marks_[depth].terms = listed_;
    marks_[depth].is_listed = true;
  }
  void go_back(int depth = 0) {
    const Mark& mark = marks_[depth];
    listed_ = mark.is_listed ? mark.terms : 0;
    if (!mark.is_listed) std::copy_n(mark.sums, vectors_, sums_);
    if (depth == 0) marks_[1].is_listed = false;
  }

  // The path's own density over the mixture's, in units of exp(log_scale).
  double weight(double log_scale) {
    sum_up();
    Reals density = 0.0;
    for (std::size_t i = 0; i < vectors_; ++i) {
      density += parts_[i] = shares_[i] * exp(min(sums_[i] + log_scale, 700.0));
    }
    return weight_ = 1 / sum_of_lanes(density);
  }

  // Adds `total` to the twists' sums, in proportion to their parts in the last weight.
  void share_out(double total, double* sums) const {
    for (std::size_t i = 0; i < vectors_; ++i, sums += kLanes) {
      (Reals::load(sums) + total * weight_ * parts_[i]).store(sums);
    }
  }

 private:
  static constexpr std::size_t kMostTerms = 4096, kVectors = kMostTwists / kLanes;
  static constexpr std::size_t kTermsInCache = 64;

  struct Term {
    const float* row;
    double times;
  };
  // It lies after that many of the listed terms, or else has its own sums.
  struct Mark {
    Reals sums[kVectors];
    std::size_t terms = 0;
    bool is_listed = false;
  };

  TAILQ_HOT void sum_up() {
    std::size_t done = 0;
    for (Mark& mark : marks_) {
      if (!std::exchange(mark.is_listed, false)) continue;
      sum_terms(std::exchange(done, mark.terms), mark.terms);
      std::copy_n(sums_, vectors_, mark.sums);
    }
    sum_terms(done, std::exchange(listed_, 0));
  }

  void sum_terms(std::size_t first, std::size_t end) {
    for (; first < end; first += kTermsInCache) {
      const std::size_t count = std::min(end - first, kTermsInCache);
      std::size_t vector = 0;
      for (; vector + 2 <= vectors_; vector += 2) sum_vectors<2>(terms_ + first, count, vector);
      if (vector < vectors_) sum_vectors<1>(terms_ + first, count, vector);
    }
  }

  template <std::size_t kCount>
  TAILQ_INLINE void sum_vectors(const Term* terms, std::size_t count, std::size_t first) {
    Reals sums[kCount];
    for (std::size_t i = 0; i < kCount; ++i) sums[i] = sums_[first + i];
    for (const Term* term = terms; term < terms + count; ++term) {
      for (std::size_t i = 0; i < kCount; ++i) {
        sums[i] += term->times * Reals::load(term->row + (first + i) * kLanes);
      }
    }
    for (std::size_t i = 0; i < kCount; ++i) sums_[first + i] = sums[i];
  }

  Reals sums_[kVectors], shares_[kVectors], parts_[kVectors];
  Mark marks_[2];
  Random& random_;
  const std::vector<double>& mixture_;
  std::size_t vectors_, twist_ = 0, listed_ = 0;
  double weight_ = 0;
  std::unique_ptr<Term[]> storage_{new Term[kMostTerms]};
  Term* const terms_ = storage_.get();
};

}  // namespace tailq::TAILQ_ISA
