#include "dispatch.hpp"

#include <stdexcept>

namespace tailq {

namespace portable {
extern const Kernels kernels;
}
namespace avx2 {
extern const Kernels kernels;
}
namespace avx512 {
extern const Kernels kernels;
}

namespace {

std::vector<std::pair<std::string, const Kernels*>> supported() {
  std::vector<std::pair<std::string, const Kernels*>> sets;
#ifdef TAILQ_X86
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
    sets.emplace_back("avx512", &avx512::kernels);
  }
  if (__builtin_cpu_supports("avx2")) sets.emplace_back("avx2", &avx2::kernels);
#endif
  sets.emplace_back("portable", &portable::kernels);
  return sets;
}

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const auto& set : supported()) names.push_back(set.first);
  return names;
}

const Kernels& kernels_for(const std::string& instruction_set) {
  for (const auto& [name, kernels] : supported()) {
    if (name == instruction_set) return *kernels;
  }
  throw std::invalid_argument("this processor does not run " + instruction_set);
}

}  // namespace tailq
