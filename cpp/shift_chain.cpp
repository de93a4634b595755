#include "shift_chain.hpp"

#include <numeric>
#include <utility>

namespace tailq {
namespace {

constexpr double kMostEvents = 4000;  // in one sum, so that the rate follows the states in use
constexpr double kRounding = 2e-12;   // of such a sum

// Makes the row hold these counts too.
void widen(Row& row, std::size_t first, std::size_t end) {
  if (row.chances.empty()) row.first = first;
  if (first < row.first) row.chances.insert(row.chances.begin(), row.first - first, 0.0);
  row.first = std::min(row.first, first);
  if (end > row.end()) row.chances.resize(end - row.first);
}

void add(Row& to, const Row& from, double weight) {
  if (from.chances.empty()) return;
  widen(to, from.first, from.end());
  double* __restrict out = &to.chances[from.first - to.first];
  const double* __restrict in = from.chances.data();
  for (std::size_t i = 0, size = from.chances.size(); i < size; ++i) out[i] += weight * in[i];
}

void add(std::vector<Row>& to, const std::vector<Row>& from, double weight) {
  if (to.size() < from.size()) to.resize(from.size());
  for (std::size_t r = 0; r < from.size(); ++r) add(to[r], from[r], weight);
}

void trim(std::vector<Row>& rows, double tolerance) {
  const auto counts = [&](double chance) { return chance >= tolerance; };
  for (Row& row : rows) {
    std::vector<double>& chances = row.chances;
    chances.erase(std::find_if(chances.rbegin(), chances.rend(), counts).base(), chances.end());
    const auto first = std::find_if(chances.begin(), chances.end(), counts);
    row.first += first - chances.begin();
    chances.erase(chances.begin(), first);
  }
  while (rows.size() > 1 && rows.back().chances.empty()) rows.pop_back();
}

double total(const std::vector<Row>& rows) {
  double sum = 0;
  for (const Row& row : rows) sum = std::accumulate(row.chances.begin(), row.chances.end(), sum);
  return sum;
}

// Returns the chance of the counts in the range, and leaves none there.
double take(Row& row, std::size_t first, std::size_t end) {
  double sum = 0;
  for (std::size_t n = std::max(first, row.first); n < std::min(end, row.end()); ++n)
    sum += std::exchange(row.chances[n - row.first], 0);
  return sum;
}

void change_servers(ShiftLaw& law, std::size_t servers) {
  if (servers == law.servers) return;
  std::vector<Row> rows(1);
  for (std::size_t r = 0; r < law.rows.size(); ++r) {
    const Row& from = law.rows[r];
    for (std::size_t n = from.first; n < from.end(); ++n) {
      const std::size_t busy = std::min(n, law.servers) + r;
      const std::size_t over = busy > servers ? busy - servers : 0, count = n + r - over;
      if (rows.size() <= over) rows.resize(over + 1);
      widen(rows[over], count, count + 1);
      rows[over].chances[count - rows[over].first] += from.chances[n - from.first];
    }
  }
  law.servers = servers;
  law.rows = std::move(rows);
}

// Poisson chances from 0 on, up to where they no longer count.
std::vector<double> poisson(double mean, double tolerance) {
  const auto mode = static_cast<std::size_t>(mean);
  std::vector<double> weights(mode + 1);
  weights[mode] = 1;
  for (std::size_t n = mode; n > 0 && weights[n] > tolerance; --n)
    weights[n - 1] = weights[n] * static_cast<double>(n) / mean;
  while (weights.back() > tolerance)
    weights.push_back(weights.back() * mean / static_cast<double>(weights.size()));
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= sum;
  return weights;
}

struct Rates {
  double arrival, service, abandonment, room;
  double impatience = 0, own_service = 0;  // of a job that is followed
};

// One step of the chain at a fixed rate of events, for counts up to `top`.
class Stepper {
 public:
  Stepper(const Rates& rates, const ShiftLaw& law, std::size_t top)
      : servers_(law.servers), top_(top), up_(top + 2), down_(top + 2), stay_(top + 2) {
    const auto busy = static_cast<double>(servers_ + law.rows.size() - 1);
    const double in_line = static_cast<double>(top - servers_) * rates.abandonment;
    rate = rates.arrival + busy * rates.service + in_line + rates.impatience;
    rate = std::max({rate, rates.own_service, 1e-300});
    service_ = rates.service / rate;
    for (std::size_t n = 0; n <= top; ++n) {
      const auto waiting = static_cast<double>(n - std::min(n, servers_));
      up_[n] = n >= servers_ && waiting >= rates.room ? 0 : rates.arrival / rate;
      down_[n] = waiting * rates.abandonment / rate;
      stay_[n] = std::max(1 - up_[n] - down_[n] - rates.impatience / rate, 0.0);
    }
    main_down_ = down_, main_stay_ = stay_;
    for (std::size_t n = 0; n <= top; ++n) {
      const double served = static_cast<double>(std::min(n, servers_)) * service_;
      main_down_[n] += served;
      main_stay_[n] = std::max(main_stay_[n] - served, 0.0);
    }
  }

  // False if the counts have reached the top.
  bool step(std::vector<Row>& rows) {
    for (std::size_t r = 0; r < rows.size(); ++r) {
      if (rows[r].end() > top_) return false;
      move(rows[r], r);
      if (r + 1 < rows.size()) add(rows[r], rows[r + 1], off_duty(r + 1));
    }
    return true;
  }

  double rate;

 private:
  double off_duty(std::size_t r) const { return static_cast<double>(servers_ + r) * service_; }

  void move(Row& row, std::size_t r) {
    if (row.chances.empty()) return;
    const std::size_t size = row.chances.size(), below = row.first > (r ? servers_ : 0);
    const double* __restrict from = row.chances.data();
    const double* __restrict up = &up_[row.first];
    const double* __restrict down = &(r ? down_ : main_down_)[row.first];
    const double* __restrict stay = &(r ? stay_ : main_stay_)[row.first];
    const double leaves = r ? off_duty(r) : 0;
    next_.resize(size + below + 1);
    double* __restrict to = next_.data() + below;
    if (below) to[-1] = from[0] * down[0];
    to[0] = from[0] * std::max(stay[0] - leaves, 0.0) + (size > 1 ? from[1] * down[1] : 0);
    for (std::size_t i = 1; i + 1 < size; ++i)
      to[i] = from[i - 1] * up[i - 1] + from[i] * (stay[i] - leaves) + from[i + 1] * down[i + 1];
    if (size > 1) {
      to[size - 1] =
          from[size - 2] * up[size - 2] + from[size - 1] * std::max(stay[size - 1] - leaves, 0.0);
    }
    to[size] = from[size - 1] * up[size - 1];
    row.first -= below;
    row.chances.swap(next_);
  }

  std::size_t servers_, top_;
  double service_;
  std::vector<double> up_, down_, stay_, main_down_, main_stay_, next_;
};

std::size_t end_of(const ShiftLaw& law) {
  std::size_t end = law.servers;
  for (const Row& row : law.rows) end = std::max(end, row.end());
  return end;
}

// Whether a whole sum has left the law as it was, to rounding.
bool is_steady(const std::vector<Row>& before, const std::vector<Row>& after, double tolerance) {
  if (before.size() != after.size()) return false;
  for (std::size_t r = 0; r < after.size(); ++r) {
    Row change = after[r], size = after[r];
    add(change, before[r], -1), add(size, before[r], 1);
    for (std::size_t i = 0; i < size.chances.size(); ++i) {
      if (std::abs(change.chances[i]) > kRounding * size.chances[i] + kMostEvents * tolerance)
        return false;
    }
  }
  return true;
}

// A followed job starts once fewer than `servers` are ahead of it in all.
void start_service(ShiftLaw& law, Fate& fate) {
  const double started = take(law.rows[0], 0, law.servers);
  fate.started += started;
  fate.in_service += started;
}

// Carries the law on by one sum, towards `until`. False if it outgrew `top`, and is unchanged.
bool carry(ShiftLaw& law, const Rates& rates, double until, std::size_t top, double most_events,
           double tolerance, const Stop& stop, std::vector<Row>* integral, Fate* fate) {
  Stepper stepper(rates, law, top);
  const double rate = stepper.rate, time = std::min(until - law.time, most_events / rate);
  const std::vector<double> weights = poisson(rate * time, tolerance);
  std::vector<double> later(weights.size());  // the time spent after each step
  for (std::size_t n = weights.size(); n-- > 1;) later[n - 1] = later[n] + weights[n] / rate;

  ShiftLaw now = law;
  std::vector<Row> sum(1), passed(1);
  Fate own = fate ? *fate : Fate{}, mixed{0, 0, 0, 0, own.time_in_line};
  for (std::size_t n = 0; n < weights.size(); ++n) {
    if (n % 64 == 63 && stop.timed_out()) throw Stopped{};
    if (weights[n] > 0) add(sum, now.rows, weights[n]);
    if (integral) add(passed, now.rows, later[n]);
    if (fate) {
      const double waiting = total(now.rows);
      mixed.in_service += weights[n] * own.in_service;
      mixed.abandoned += weights[n] * own.abandoned;
      mixed.started += weights[n] * own.started;
      mixed.time_in_line += later[n] * waiting;
      own.abandoned += waiting * rates.impatience / rate;
      own.in_service *= 1 - rates.own_service / rate;
    }
    if (!stepper.step(now.rows)) return false;
    if (fate) start_service(now, own);
    trim(now.rows, tolerance);
  }
  trim(law.rows = std::move(sum), tolerance);
  law.time = time < until - law.time ? law.time + time : until;
  if (integral) add(*integral, passed, 1);
  if (fate) *fate = mixed;
  return true;
}

}  // namespace

ShiftLaw ShiftChain::start(double time, std::size_t jobs) const {
  const std::size_t servers = Shift(rates_.timetable, time + rates_.tie).servers();
  const double most = static_cast<double>(servers) + rates_.room;
  return {time, servers, {{static_cast<std::size_t>(std::min<double>(jobs, most)), {1.0}}}};
}

void ShiftChain::pass(ShiftLaw& law, double arrival, double service, double until, const Stop& stop,
                      std::vector<Row>* integral) const {
  const Rates rates{arrival, service, rates_.abandonment, rates_.room};
  for (std::size_t spare = 32; law.time < until;) {
    if (stop.timed_out()) throw Stopped{};
    const std::size_t top = end_of(law) + spare + (end_of(law) - law.servers) / 2;
    const std::vector<Row> before = law.rows;
    if (!carry(law, rates, until, top, kMostEvents, rates_.tolerance, stop, integral, nullptr)) {
      spare *= 4;
    } else if (law.time < until && is_steady(before, law.rows, rates_.tolerance)) {
      if (integral) add(*integral, law.rows, until - law.time);
      law.time = until;
    }
  }
}

double ShiftChain::mean_service(const Shift& shift) const {
  const double* services = &rates_.services[shift.index() * (rates_.stages.size() + 1)];
  double mean = services[rates_.stages.size()];
  for (std::size_t stage = 0; stage < rates_.stages.size(); ++stage)
    mean += rates_.stages[stage] * (services[stage] - services[stage + 1]);
  return mean;
}

ShiftLaw ShiftChain::advanced(ShiftLaw law, double until, const Stop& stop, ShiftLaw* mean) const {
  const double span = until - law.time;
  change_servers(law, Shift(rates_.timetable, law.time + rates_.tie).servers());
  if (mean) *mean = {law.time, law.servers, span > 0 ? std::vector<Row>(1) : law.rows};
  std::vector<Row> integral;
  for (Shift shift(rates_.timetable, law.time + rates_.tie);; shift.next()) {
    change_servers(law, shift.servers());
    const double end = shift.end() < until - rates_.tie ? shift.end() : until;
    const std::size_t last = rates_.stages.size();
    for (std::size_t stage = 0; stage <= last; ++stage) {
      const double left = stage < last ? (1 - rates_.stages[stage]) * rates_.timetable.interval : 0;
      pass(law, rates_.arrival * shift.pace(), rates_.services[shift.index() * (last + 1) + stage],
           stage < last ? std::min(end, shift.end() - left) : end, stop,
           mean ? &integral : nullptr);
    }
    if (shift.end() > until + rates_.tie) break;
  }
  if (mean && span > 0) add(mean->rows, integral, 1 / span);
  return law;
}

Followed ShiftChain::follow(ShiftLaw law, const std::vector<double>& horizons, double impatience,
                            const Stop& stop) const {
  Followed followed;
  const double arrival = law.time;
  Shift shift(rates_.timetable, arrival + rates_.tie);
  const double own_service = mean_service(shift);
  if (rates_.room < static_cast<double>(end_of(law))) {
    const std::size_t full = law.servers + static_cast<std::size_t>(rates_.room);
    for (Row& row : law.rows) followed.lost += take(row, full, row.end());
  }
  Fate fate;
  start_service(law, fate);
  for (const double horizon : horizons) {
    for (const double until = arrival + horizon;;) {
      while (shift.end() <= law.time + rates_.tie && total(law.rows) > 0) {
        shift.next();
        change_servers(law, shift.servers());
        start_service(law, fate);
      }
      fate.waiting = total(law.rows);
      if (fate.waiting == 0 && until > law.time)
        fate.in_service *= std::exp(own_service * (law.time - until)), law.time = until;
      if (law.time >= until) break;
      if (stop.timed_out()) throw Stopped{};
      const Rates rates{0, mean_service(shift), rates_.abandonment, 0, impatience, own_service};
      const std::size_t top = end_of(law) + 1;
      // Short sums notice soon that nobody is left.
      const double events =
          std::min(16.0 + static_cast<double>(top - law.servers) / 2, kMostEvents);
      const double end = shift.end() < until - rates_.tie ? shift.end() : until;
      carry(law, rates, end, top, events, rates_.tolerance, stop, nullptr, &fate);
      followed.duration = law.time - arrival;
    }
    followed.fates.push_back(fate);
    fate = {0, fate.in_service};
  }
  return followed;
}

}  // namespace tailq
