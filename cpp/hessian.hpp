// Symmetric matrices of n rows, which are summed in their upper triangle and then mirrored.
#pragma once

#include <cstddef>
#include <vector>

namespace tailq {

// Adds factor * x x', where x is 0 outside of [first, end).
inline void add_square(std::vector<double>& matrix, std::size_t n, const double* x,
                       std::size_t first, std::size_t end, double factor) {
  for (std::size_t j = first; j < end; ++j) {
    if (const double scaled = factor * x[j]; scaled != 0)
      for (std::size_t k = j; k < end; ++k) matrix[j * n + k] += scaled * x[k];
  }
}

inline void mirror(std::vector<double>& matrix, std::size_t n) {
  for (std::size_t j = 0; j < n; ++j)
    for (std::size_t k = 0; k < j; ++k) matrix[j * n + k] = matrix[k * n + j];
}

}  // namespace tailq
