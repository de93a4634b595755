// A queue as plain data, under its own laws or under twisted ones.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "grid.hpp"
#include "law.hpp"

namespace tailq {

// For a twisted law: log E[exp(twist * (X - age)) | X > age] under the original law, on a grid of
// ages. An empty table leaves every weight as it is.
struct AgeTable {
  Grid ages;
  std::vector<double> log_means;
};

// The law that a time is drawn from. The original law has exp(log_mgf - twist * x) times its
// density.
struct Source {
  LawPtr law;
  double twist = 0;
  double log_mgf = 0;
  AgeTable by_age;
};

// Arrivals with a memory, from phases or batches, are a chain: it stays in a state for a while,
// then makes a move that may bring a job.
struct Move {
  unsigned to;
  bool brings_job;
  double log_ratio;  // of its original chance to the sampled one
};

struct ArrivalState {
  std::optional<unsigned> stay;  // which of the process's stays; with none it moves on at once
  std::vector<Move> moves;
  AliasTable choice;
  double log_value;  // what being here is worth to a long queue: the log of the Perron vector
};

struct ArrivalProcess {
  std::vector<Source> stays;
  std::vector<ArrivalState> states;  // none for a renewal process, whose gap is the only stay
  AliasTable initial;
  bool memoryless;  // every stay is exponential
};

struct Service {
  std::vector<Source> times;       // the distinct laws
  std::optional<Source> capacity;  // how many waiting jobs a start takes, if not always one
};

// Up to this many identical servers run eight queues at once; others run one at a time.
constexpr std::size_t kMostLaneServers = 64;

struct Model {
  ArrivalProcess arrivals;
  Service service;
  std::vector<unsigned> service_of;  // each server's law, the most preferred server first
  bool random_assignment = false;
  double waiting_room = HUGE_VAL;
  double time_scale = 1;  // a typical service time
  double tie = 0;         // times this close are equal: rounding must not split a lattice point

  std::size_t servers() const { return service_of.size(); }
  const Source& service_at(std::size_t server) const { return service.times[service_of[server]]; }
};

}  // namespace tailq
