#include "replay.hpp"

#include <deque>
#include <limits>

#include "require.hpp"
#include "tournament.hpp"

namespace tailq {

template <class Time>
void replay(const Time* arrivals, const Time* services, std::size_t jobs, std::size_t servers,
            std::size_t room, Time tie, Time* starts, std::int64_t* chosen) {
  require(servers > 0, "there must be a server");
  Tournament<Time> free_at(std::min(servers, jobs + 1));
  std::deque<Time> line;  // the starts of those that wait, if the room can fill
  for (std::size_t job = 0; job < jobs; ++job) {
    const Time start = std::max(free_at.soonest(), arrivals[job]);
    if (room < jobs && start - arrivals[job] > tie) {
      while (!line.empty() && line.front() - arrivals[job] <= tie) line.pop_front();
      if (line.size() >= room) {
        starts[job] = arrivals[job];
        chosen[job] = -1;
        continue;
      }
      line.push_back(start);
    }
    if (!(services[job] >= 0 && services[job] < std::numeric_limits<Time>::max() - start)) {
      throw std::overflow_error("a departure time does not fit its type");
    }
    const std::size_t server = free_at.first_free_by(start);
    free_at.set(server, start + services[job]);
    starts[job] = start;
    chosen[job] = static_cast<std::int64_t>(server);
  }
}

template void replay(const double*, const double*, std::size_t, std::size_t, std::size_t, double,
                     double*, std::int64_t*);
template void replay(const std::int64_t*, const std::int64_t*, std::size_t, std::size_t,
                     std::size_t, std::int64_t, std::int64_t*, std::int64_t*);

}  // namespace tailq
