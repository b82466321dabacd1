/* The operations of simd128.h, for NEON. */
#include <arm_neon.h>

typedef int16x8_t Words;
typedef int32x4_t Longs;

/* Words at twice the width. */
typedef struct {
    Longs low, high;
} Wide;

/* ---- Memory, at any alignment ---- */

ALWAYS_INLINE Words words(int value) { return vdupq_n_s16((int16_t)value); }
ALWAYS_INLINE Longs longs(int32_t value) { return vdupq_n_s32(value); }
ALWAYS_INLINE Words load_words(const void *from) { return vld1q_s16(from); }
ALWAYS_INLINE Longs load_longs(const int32_t *from) { return vld1q_s32(from); }
ALWAYS_INLINE Words load_four(const int16_t *from) { return vcombine_s16(vld1_s16(from), vdup_n_s16(0)); }
ALWAYS_INLINE void store_words(void *to, Words values) { vst1q_s16(to, values); }
ALWAYS_INLINE void store_longs(int32_t *to, Longs values) { vst1q_s32(to, values); }
ALWAYS_INLINE void store_four(int16_t *to, Words values) { vst1_s16(to, vget_low_s16(values)); }

/* Sixteen bytes as words. */
ALWAYS_INLINE void load_bytes(Words halves[2], const int8_t *from) {
    int8x16_t bytes = vld1q_s8(from);
    halves[0] = vmovl_s8(vget_low_s8(bytes)), halves[1] = vmovl_high_s8(bytes);
}

/* Sixteen pixels of three channels, each held to a byte. */
ALWAYS_INLINE void store_rgb(uint8_t *to, const Words first[3], const Words second[3]) {
    uint8x16x3_t pixels;
    for (int i = 0; i < 3; i++) pixels.val[i] = vqmovun_high_s16(vqmovun_s16(first[i]), second[i]);
    vst3q_u8(to, pixels);
}

/* ---- Lane by lane ---- */

ALWAYS_INLINE Words min_words(Words a, Words b) { return vminq_s16(a, b); }
ALWAYS_INLINE Words max_words(Words a, Words b) { return vmaxq_s16(a, b); }
ALWAYS_INLINE Words saturating_sum(Words a, Words b) { return vqaddq_s16(a, b); }
ALWAYS_INLINE Words packed(Longs low, Longs high) { return vqmovn_high_s32(vqmovn_s32(low), high); }

/* Their difference must fit in a word. */
ALWAYS_INLINE Words distances(Words a, Words b) { return vabdq_s16(a, b); }

/* Each by its own count, from 0 to 15. */
ALWAYS_INLINE Words shifted_up(Words values, Words counts) { return vshlq_s16(values, counts); }

/* max(a - b, 0), where neither is negative. */
ALWAYS_INLINE Words excess(Words a, Words b) { return (Words)vqsubq_u16((uint16x8_t)a, (uint16x8_t)b); }

/* a b / 2^15, rounded. They must not both be -2^15. */
ALWAYS_INLINE Words scaled_words(Words a, Words b) { return vqrdmulhq_s16(a, b); }

/* values * weight / 256, rounded down, for a weight that fits in a byte. */
ALWAYS_INLINE Words weighted(Words values, int weight) { return vqdmulhq_s16(values, words(128 * weight)); }

/* ---- Across lanes ---- */

/* Moves lanes up by 1, 2 or 4, with zeros behind them. */
ALWAYS_INLINE Words slid_up(Words values, int count) {
    Words zero = words(0);
    return count == 1   ? vextq_s16(zero, values, 7)
           : count == 2 ? vextq_s16(zero, values, 6)
                        : vextq_s16(zero, values, 4);
}

/* Four lanes of `a` and then four of `b`, each from lane `first`, which is at most 4. */
ALWAYS_INLINE Words four_of_each(Words a, Words b, int first) {
    if (first == 4) return (Words)vzip2q_s64((int64x2_t)a, (int64x2_t)b);
    if (first == 1) a = vextq_s16(a, a, 1), b = vextq_s16(b, b, 1);
    if (first == 2) a = vextq_s16(a, a, 2), b = vextq_s16(b, b, 2);
    if (first == 3) a = vextq_s16(a, a, 3), b = vextq_s16(b, b, 3);
    return (Words)vzip1q_s64((int64x2_t)a, (int64x2_t)b);
}

ALWAYS_INLINE Words last_word(Words values) { return vdupq_laneq_s16(values, 7); }

/* The lanes of these add up to a total. Which lane holds what part of it differs between instruction sets. */
ALWAYS_INLINE Longs partial_sums(Words values) { return vpaddlq_s16(values); }

/* In assembly for gcc 12, which copies or loads a vector again to get at its lower half. */
ALWAYS_INLINE Longs add_dot(Longs sums, Words a, Words b) {
#ifdef __clang__
    sums = vmlal_s16(sums, vget_low_s16(a), vget_low_s16(b));
#else
    __asm__("smlal %0.4s, %1.4h, %2.4h" : "+w"(sums) : "w"(a), "w"(b));
#endif
    return vmlal_high_s16(sums, a, b);
}

ALWAYS_INLINE Longs dot(Words a, Words b) {
#ifdef __clang__
    Longs sums = vmull_s16(vget_low_s16(a), vget_low_s16(b));
#else
    Longs sums;
    __asm__("smull %0.4s, %1.4h, %2.4h" : "=w"(sums) : "w"(a), "w"(b));
#endif
    return vmlal_high_s16(sums, a, b);
}

ALWAYS_INLINE Longs four_totals(const Longs sums[4]) {
    return vpaddq_s32(vpaddq_s32(sums[0], sums[1]), vpaddq_s32(sums[2], sums[3]));
}

/* Of sixteen unsigned words that never fall, how many are at most `value`. The last is 2^15, and `value` is less. */
ALWAYS_INLINE size_t words_up_to(const uint16_t *sorted, uint16_t value) {
    uint16x8_t values = vdupq_n_u16(value);
    uint16x8_t masks = vaddq_u16(vcleq_u16(vld1q_u16(sorted), values), vcleq_u16(vld1q_u16(sorted + 8), values));
    return (size_t)-SETTLED((int64_t)vaddvq_s16((Words)masks));
}

/* Of sixteen masks, of which those that are set come last, how many are clear. */
ALWAYS_INLINE int clear_masks(const Longs masks[4]) {
    return 16 + vaddvq_s32((masks[0] + masks[1]) + (masks[2] + masks[3]));
}

/* A bit for each of 64 words that is not zero. */
ALWAYS_INLINE uint64_t nonzero_words(const int16_t *values) {
    const int8x16_t bits = (int8x16_t)vdupq_n_u64(UINT64_C(0x8040201008040201));
    int8x16_t marks[4];
    for (int i = 0; i < 4; i++, values += 16) {
        int8x16_t bytes = vqmovn_high_s16(vqmovn_s16(load_words(values)), load_words(values + 8));
        marks[i] = (int8x16_t)vtstq_s8(bytes, bytes) & bits;
    }
    int8x16_t all = vpaddq_s8(vpaddq_s8(marks[0], marks[1]), vpaddq_s8(marks[2], marks[3]));
    return vgetq_lane_u64((uint64x2_t)vpaddq_s8(all, all), 0);
}

/* ---- Products of matrices, two rows at a time ---- */

typedef struct {
    Words first, second;
} TwoRows;

typedef Words FourFactors; /* in the lower half: clang gives the assembly below only whole vectors */

ALWAYS_INLINE TwoRows two_rows(Words first, Words second) { return (TwoRows){first, second}; }
ALWAYS_INLINE FourFactors load_factors(const int16_t *four) { return load_four(four); }

/* Only the first two. */
ALWAYS_INLINE FourFactors load_pair(const int16_t *pair) {
    int32_t both;
    memcpy(&both, pair, sizeof both);
    return (Words)longs(both);
}

#define BY_LANE(instruction, constraint, row, lane)                                                                    \
    __asm__(instruction " %0.4s, %1.4h, %2.h[" #lane "]" : constraint(sums.low) : "w"(row), "x"(factors));             \
    __asm__(instruction "2 %0.4s, %1.8h, %2.h[" #lane "]" : constraint(sums.high) : "w"(row), "x"(factors))

/* Lanes must be literals, so each pair has its own instructions. */
#define BY_PAIR(first_instruction, constraint)                                                                         \
    if (pair) {                                                                                                        \
        BY_LANE(first_instruction, constraint, rows.first, 2);                                                         \
        BY_LANE("smlal", "+w", rows.second, 3);                                                                        \
    } else {                                                                                                           \
        BY_LANE(first_instruction, constraint, rows.first, 0);                                                         \
        BY_LANE("smlal", "+w", rows.second, 1);                                                                        \
    }

/* The sum of the rows times the factors 0 and 1, or if `pair` is 1, times 2 and 3. */
ALWAYS_INLINE Wide mix_two_rows(TwoRows rows, FourFactors factors, int pair) {
    Wide sums;
    BY_PAIR("smull", "=w")
    return sums;
}

ALWAYS_INLINE Wide add_two_rows(Wide sums, TwoRows rows, FourFactors factors, int pair) {
    BY_PAIR("smlal", "+w")
    return sums;
}

#undef BY_PAIR
#undef BY_LANE

/* These two together are saturate(round_shift(sums, shift)), and anything may be added in between. One instruction set
 * rounds in the first, and the other in the second. */
ALWAYS_INLINE Wide before_rounding(Wide sums, int shift) { return (void)shift, sums; }

ALWAYS_INLINE Words rounded(Wide sums, int shift) {
    if (shift == 10) return vqrshrn_high_n_s32(vqrshrn_n_s32(sums.low, 10), sums.high, 10);
    if (shift == 11) return vqrshrn_high_n_s32(vqrshrn_n_s32(sums.low, 11), sums.high, 11);
    if (shift == 12) return vqrshrn_high_n_s32(vqrshrn_n_s32(sums.low, 12), sums.high, 12);
    return packed(vrshlq_s32(sums.low, longs(-shift)), vrshlq_s32(sums.high, longs(-shift)));
}
