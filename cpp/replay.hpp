// The Kiefer-Wolfowitz recursion on given arrival and service times.
#pragma once

#include <cstddef>
#include <cstdint>

namespace tailq {

// Writes each job's start of service and its server, the lowest-numbered one that is free first.
// A job that finds `room` others waiting is lost, and has the server -1. Time is double or
// std::int64_t, and is never negative.
template <class Time>
void replay(const Time* arrivals, const Time* services, std::size_t jobs, std::size_t servers,
            std::size_t room, Time tie, Time* starts, std::int64_t* chosen);

}  // namespace tailq
