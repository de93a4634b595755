// The Kiefer-Wolfowitz recursion on a tournament tree. It has the interface of SortedServers.
#pragma once

#include "kernels/draws.hpp"
#include "tournament.hpp"

namespace tailq::TAILQ_ISA {

// Among the servers that are free by `time`: the most preferred, or any.
TAILQ_INLINE std::size_t choose_server(const Tournament<double>& free_at, double time,
                                       bool at_random, Random& random) {
  if (!at_random || !free_at.two_free_by(time)) return free_at.first_free_by(time);
  for (;;) {
    const auto server = random.below(free_at.size());
    if (free_at[server] <= time) return server;
  }
}

// Any servers, one queue at a time. A job costs O(log c).
//
// With service in batches, the last start may have places left. A job that arrives no later than
// that start takes one.
class TreeServers {
 public:
  using Real = double;
  static constexpr bool kKnowsAges = true;

  TreeServers(const Model& model, Random& random, bool keep_ages)
      : model_(model),
        random_(random),
        draws_(model.service, random),
        free_at_(model.servers()),
        last_service_(model.servers()),
        keep_ages_(keep_ages) {}

  std::size_t state_size() const { return count() * (keep_ages_ ? 2 : 1) + (batches() ? 4 : 0); }
  bool joins() const { return places_ > 0 && last_start_ >= now_ - model_.tie; }
  double places() const { return joins() ? places_ : 0; }
  double wait() const { return max((joins() ? last_start_ : free_at_.soonest()) - now_, 0.0); }
  unsigned law_of(unsigned server) const { return model_.service_of[server]; }
  double work(std::size_t server) const { return max(free_at_[server] - now_, 0.0); }
  double last_service(std::size_t server) const { return last_service_[server]; }
  bool empty() const { return all_free_at_ <= now_ + model_.tie; }

  // Whether capacity has gone unused since the last job: an idle server, or an empty place.
  bool begins_afresh() const { return !joins() && (places_ > 0 || wait() <= model_.tie); }
  bool starts_cycle() const { return begins_afresh() && !free_at_.two_free_by(now_ + model_.tie); }

  // The server that a job arriving now will get.
  TAILQ_INLINE unsigned choose() {
    if (joins()) return last_server_;
    if (model_.service.times.size() == 1) return free_at_.soonest_server();
    const double start = max(free_at_.soonest(), now_) + model_.tie;
    return choose_server(free_at_, start, model_.random_assignment, random_);
  }

  TAILQ_INLINE Admitted<double> admit(unsigned server, double elapsed) {
    const unsigned law = law_of(server);
    double log_ratio = 0;
    if (!joins()) {
      const ServiceDraw draw = draws_.next(law);
      open(server, draw);
      log_ratio = draws_.log_ratio(law, draw);
    }
    const double service = take_place();
    advance(elapsed);
    return {service, log_ratio, law};
  }

  TAILQ_INLINE Started<double> start_where(bool frees, double elapsed) {
    if (!frees) {
      advance(elapsed);
      return {0, 0};
    }
    const double log_ratio = admit(choose(), elapsed).log_ratio, capacity = places_ + 1;
    places_ = 0;
    return {capacity, log_ratio};
  }

  TAILQ_INLINE void open(unsigned server, const ServiceDraw& draw) {
    last_server_ = server;
    last_start_ = max(free_at_[server], now_);
    last_time_ = last_service_[server] = draw.time;
    places_ = draw.capacity;
    free_at_.set(server, last_start_ + draw.time);
    all_free_at_ = max(all_free_at_, last_start_ + draw.time);
  }

  // Returns the service time.
  TAILQ_INLINE double take_place() {
    places_ -= 1;
    return last_time_;
  }

  // The clock is set back now and then: on a large one, short times would lose their digits.
  TAILQ_INLINE void advance(double elapsed) {
    now_ += elapsed;
    if (now_ < 1024 * model_.time_scale) return;
    free_at_.assign([&](std::size_t server) { return work(server); });
    all_free_at_ -= now_;
    last_start_ -= now_;
    now_ = 0;
  }

  // The workloads; if ages are kept, each server's last service time; with batches, the last start.
  void save(int, double* state) const {
    for (std::size_t i = 0; i < count(); ++i) *state++ = work(i);
    if (keep_ages_) state = std::copy(last_service_.begin(), last_service_.end(), state);
    if (!batches()) return;
    const double last[] = {places_, last_start_ - now_, last_time_, double(last_server_)};
    std::copy_n(last, 4, state);
  }
  void load(int, const double* state) {
    now_ = 0;
    free_at_.assign([&](std::size_t server) { return state[server]; });
    if (keep_ages_) std::copy_n(state + count(), count(), last_service_.begin());
    if (!batches()) return;
    const double* last = state + state_size() - 4;
    places_ = last[0];
    last_start_ = last[1];
    last_time_ = last[2];
    last_server_ = static_cast<unsigned>(last[3]);
  }

 private:
  std::size_t count() const { return free_at_.size(); }
  bool batches() const { return model_.service.capacity.has_value(); }

  const Model& model_;
  Random& random_;
  ServiceDraws draws_;
  Tournament<double> free_at_;
  std::vector<double> last_service_;
  bool keep_ages_;
  double now_ = 0, all_free_at_ = 0;
  double places_ = 0, last_start_ = 0, last_time_ = 0;
  unsigned last_server_ = 0;
};

}  // namespace tailq::TAILQ_ISA
