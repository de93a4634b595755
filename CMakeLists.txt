cmake_minimum_required(VERSION 3.18...3.30)
project(tailq LANGUAGES CXX)

option(TAILQ_WERROR "Treat compiler warnings as errors" OFF)
set(TAILQ_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "tailq's core uses GCC/Clang vector extensions: set CXX to g++ or clang++")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
include_directories(cpp)

# No fused multiply-add, so that every instruction set gives the same bits.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow -Wno-psabi)
if(TAILQ_WERROR)
  add_compile_options(-Werror)
endif()
if(TAILQ_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1")
  add_compile_options(-fsanitize=${TAILQ_SANITIZE} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${TAILQ_SANITIZE})
endif()

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)

# NO_EXTRAS turns off link-time optimisation, which could move code between instruction sets.
pybind11_add_module(_core NO_EXTRAS
  cpp/python/bindings.cpp cpp/dispatch.cpp cpp/law.cpp cpp/market.cpp cpp/replay.cpp
  cpp/shift_chain.cpp cpp/spell_rows.cpp cpp/tables.cpp)
# The bindings read the estimators' headers for their plans, and compile none of their kernels.
target_compile_definitions(_core PRIVATE TAILQ_ISA=portable TAILQ_VECTOR_BYTES=16)

# Each estimator is a unit of its own, so that a change rebuilds only what includes it.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS cpp/kernels/all.hpp)
file(STRINGS cpp/kernels/all.hpp includes REGEX "^#include")
foreach(include IN LISTS includes)
  string(REGEX REPLACE ".*/(.*)[.]hpp.*" "\\1" estimator "${include}")
  configure_file(cpp/kernels/estimator.cpp.in estimators/${estimator}.cpp)
  list(APPEND estimators ${CMAKE_CURRENT_BINARY_DIR}/estimators/${estimator}.cpp)
endforeach()

function(add_instruction_set name vector_bytes)
  add_library(${name} STATIC cpp/kernels/kernels.cpp ${estimators})
  target_compile_definitions(${name} PRIVATE TAILQ_ISA=${name} TAILQ_VECTOR_BYTES=${vector_bytes})
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(_core PRIVATE ${name})
endfunction()

# Narrowest first, and all after the module's own files: the linker keeps the first copy of a shared
# inline function (std::vector's, for one), and that copy must run wherever one of its callers does.
add_instruction_set(portable 16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_instruction_set(avx2 32 -mavx2)
  add_instruction_set(avx512 64 -mavx512f -mavx512dq)
  target_compile_definitions(_core PRIVATE TAILQ_X86)
endif()

install(TARGETS _core LIBRARY DESTINATION tailq)
