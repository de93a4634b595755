// The core's own guard. Python explains bad input to users; this only keeps it from doing harm.
#pragma once

#include <stdexcept>

namespace tailq {

inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

}  // namespace tailq
