cmake_minimum_required(VERSION 3.16)
project(primes C CXX)

find_package(Threads REQUIRED)

add_library(counting SHARED counting.c)
add_executable(primes primes.cc)
target_link_libraries(primes PRIVATE counting Threads::Threads)
