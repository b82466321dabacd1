/* Small integer functions, most of them defined in formats/mixture.md, 1. Right shifts of negative numbers round down.
 */
#ifndef NRQ_ARITHMETIC_H
#define NRQ_ARITHMETIC_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "common/platform.h"

ALWAYS_INLINE int min(int a, int b) { return a < b ? a : b; }
ALWAYS_INLINE int max(int a, int b) { return a > b ? a : b; }
ALWAYS_INLINE int clamp(int value, int low, int high) { return min(max(value, low), high); }
ALWAYS_INLINE int16_t saturate(int32_t value) { return (int16_t)clamp(value, INT16_MIN, INT16_MAX); }
ALWAYS_INLINE int32_t round_shift(int32_t value, int shift) { return (value + (1 << (shift - 1))) >> shift; }
ALWAYS_INLINE int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }
ALWAYS_INLINE int floor_log2(uint32_t value) { return 31 - __builtin_clz(value); }
ALWAYS_INLINE int bit_length(uint32_t value) { return 63 - __builtin_clzll(2 * (uint64_t)value + 1); }

/* These stay within 16 bits, so that loops over them vectorise to lanes of that size. */
ALWAYS_INLINE int16_t min16(int16_t a, int16_t b) { return a < b ? a : b; }
ALWAYS_INLINE int16_t max16(int16_t a, int16_t b) { return a > b ? a : b; }
ALWAYS_INLINE int16_t limit16(int16_t value, int16_t limit) { return min16(max16(value, (int16_t)-limit), limit); }
ALWAYS_INLINE int16_t distance16(int16_t a, int16_t b) { return max16((int16_t)(a - b), (int16_t)(b - a)); }

/* Read as an integer, a positive float is its logarithm with straight lines between the powers of two. */
ALWAYS_INLINE int32_t log2_q23(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits - (127 << 23);
}

/* About 16 log2(value), for a value from 1 to 2^24. Floats hold those exactly, so this is integer arithmetic. */
ALWAYS_INLINE int log16(int32_t value) { return log2_q23((float)value) >> 19; }

/* The other way, rounded down, for an exponent from 0 to 384. */
ALWAYS_INLINE int32_t exp16(int32_t exponent) {
    int32_t bits = (exponent << 19) + (127 << 23);
    float power;
    memcpy(&power, &bits, sizeof power);
    return (int32_t)power;
}

/* 1024 * 2^(fraction / 64), rounded. */
ALWAYS_INLINE int32_t exp2_fraction(int fraction) {
    static const int16_t POWERS[64] = {
        1024, 1035, 1046, 1058, 1069, 1081, 1093, 1105, 1117, 1129, 1141, 1154, 1166, 1179, 1192, 1205,
        1218, 1231, 1244, 1258, 1272, 1286, 1300, 1314, 1328, 1342, 1357, 1372, 1387, 1402, 1417, 1433,
        1448, 1464, 1480, 1496, 1512, 1529, 1545, 1562, 1579, 1596, 1614, 1631, 1649, 1667, 1685, 1704,
        1722, 1741, 1760, 1779, 1798, 1818, 1838, 1858, 1878, 1898, 1919, 1940, 1961, 1983, 2004, 2026,
    };
    return POWERS[fraction];
}

/* 16 * 2^(exponent / 64), for an exponent from 0 to 1343. */
ALWAYS_INLINE int32_t exp2_q4(int exponent) { return exp2_fraction(exponent & 63) << (exponent >> 6) >> 6; }

#endif
