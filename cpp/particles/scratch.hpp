// Working memory that a thread keeps from block to block. Fresh pages would cost a third of a run.
#pragma once

#include <utility>
#include <vector>

namespace tailq::TAILQ_ISA {

// An array of numbers whose contents start out arbitrary.
class Scratch {
 public:
  Scratch() {
    if (spare().empty()) return;
    numbers_ = std::move(spare().back());
    spare().pop_back();
  }
  Scratch(Scratch&&) = default;
  Scratch& operator=(Scratch&&) = default;
  ~Scratch() {
    if (!numbers_.empty() && numbers_.size() <= kMostKept) spare().push_back(std::move(numbers_));
  }

  double* data() { return numbers_.data(); }

  // Keeps the contents.
  void reserve(std::size_t size) {
    if (__builtin_expect(size > numbers_.size(), 0)) numbers_.resize(2 * size);
  }

 private:
  static constexpr std::size_t kMostKept = 1 << 19;

  static std::vector<std::vector<double>>& spare() {
    static thread_local std::vector<std::vector<double>> arrays;
    return arrays;
  }

  std::vector<double> numbers_;
};

}  // namespace tailq::TAILQ_ISA
