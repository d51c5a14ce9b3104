/* A 64-bit mixer: a hash, and over a counter a random generator that can go back. */
#pragma once

#include <stdint.h>

/* The n-th value of SplitMix64 (Steele, Lea and Flood, 2014). */
static inline uint64_t mix64(uint64_t n)
{
    n *= UINT64_C(0x9e3779b97f4a7c15);
    n = (n ^ (n >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    n = (n ^ (n >> 27)) * UINT64_C(0x94d049bb133111eb);
    return n ^ (n >> 31);
}
