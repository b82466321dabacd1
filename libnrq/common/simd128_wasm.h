/* The operations of simd128.h, for WebAssembly. simd128_neon.h says what each one does. Shuffles are those that x86 and
 * ARM each have an instruction for, since engines make a slow job of any other. */
#include <wasm_simd128.h>

typedef int16_t Words __attribute__((vector_size(16)));
typedef int32_t Longs __attribute__((vector_size(16)));

typedef struct {
    Longs low, high;
} Wide;

/* ---- Memory, at any alignment ---- */

ALWAYS_INLINE Words words(int value) { return (Words)wasm_i16x8_splat((int16_t)value); }
ALWAYS_INLINE Longs longs(int32_t value) { return wasm_i32x4_splat(value); }
ALWAYS_INLINE Words load_words(const void *from) { return (Words)wasm_v128_load(from); }
ALWAYS_INLINE Longs load_longs(const int32_t *from) { return wasm_v128_load(from); }
ALWAYS_INLINE Words load_four(const int16_t *from) { return (Words)wasm_v128_load64_zero(from); }
ALWAYS_INLINE void store_words(void *to, Words values) { wasm_v128_store(to, (v128_t)values); }
ALWAYS_INLINE void store_longs(int32_t *to, Longs values) { wasm_v128_store(to, values); }
ALWAYS_INLINE void store_four(int16_t *to, Words values) { wasm_v128_store64_lane(to, (v128_t)values, 0); }

ALWAYS_INLINE void load_bytes(Words halves[2], const int8_t *from) {
    for (int i = 0; i < 2; i++) halves[i] = (Words)wasm_i16x8_load8x8(from + 8 * i);
}

ALWAYS_INLINE v128_t lower_pairs(Words a, Words b) {
    return wasm_i16x8_shuffle((v128_t)a, (v128_t)b, 0, 8, 1, 9, 2, 10, 3, 11);
}
ALWAYS_INLINE v128_t upper_pairs(Words a, Words b) {
    return wasm_i16x8_shuffle((v128_t)a, (v128_t)b, 4, 12, 5, 13, 6, 14, 7, 15);
}

/* Each store's last four bytes are overwritten by the next, so the last is in two parts. */
ALWAYS_INLINE void store_rgb(uint8_t *to, const Words first[3], const Words second[3]) {
    const v128_t order = wasm_i8x16_const(0, 1, 8, 2, 3, 9, 4, 5, 10, 6, 7, 11, 0, 0, 0, 0);
    for (int i = 0; i < 4; i++, to += 12) {
        const Words *channels = i < 2 ? first : second;
        v128_t red_green = (i % 2 ? upper_pairs : lower_pairs)(channels[0], channels[1]), blue = (v128_t)channels[2];
        if (i % 2) blue = wasm_i64x2_shuffle(blue, blue, 1, 1);
        v128_t pixels = wasm_i8x16_swizzle(wasm_u8x16_narrow_i16x8(red_green, blue), order);
        if (i < 3)
            wasm_v128_store(to, pixels);
        else
            wasm_v128_store64_lane(to, pixels, 0), wasm_v128_store32_lane(to + 8, pixels, 2);
    }
}

/* ---- Lane by lane ---- */

ALWAYS_INLINE Words min_words(Words a, Words b) { return (Words)wasm_i16x8_min((v128_t)a, (v128_t)b); }
ALWAYS_INLINE Words max_words(Words a, Words b) { return (Words)wasm_i16x8_max((v128_t)a, (v128_t)b); }
ALWAYS_INLINE Words saturating_sum(Words a, Words b) { return (Words)wasm_i16x8_add_sat((v128_t)a, (v128_t)b); }
ALWAYS_INLINE Words packed(Longs low, Longs high) { return (Words)wasm_i16x8_narrow_i32x4(low, high); }
ALWAYS_INLINE Words distances(Words a, Words b) { return (Words)wasm_i16x8_abs((v128_t)(a - b)); }
ALWAYS_INLINE Words excess(Words a, Words b) { return (Words)wasm_u16x8_sub_sat((v128_t)a, (v128_t)b); }
ALWAYS_INLINE Words scaled_words(Words a, Words b) { return (Words)wasm_i16x8_q15mulr_sat((v128_t)a, (v128_t)b); }

/* Each byte of a power of two comes from a table. */
ALWAYS_INLINE Words shifted_up(Words values, Words counts) {
    const v128_t powers = wasm_u8x16_const(1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0);
    return values * (Words)wasm_i8x16_swizzle(powers, (v128_t)(counts | (counts ^ 8) << 8));
}

/* Byte by byte, since there is no product that keeps the upper half. */
ALWAYS_INLINE Words weighted(Words values, int weight) {
    return (values >> 8) * words(weight) + ((values & 255) * words(weight) >> 8);
}

/* ---- Across lanes ---- */

#define SLID(low, high, n)                                                                                             \
    (Words) wasm_i16x8_shuffle((v128_t)low, (v128_t)high, n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7)

ALWAYS_INLINE Words slid_up(Words values, int count) {
    Words zero = words(0);
    return count == 1 ? SLID(zero, values, 7) : count == 2 ? SLID(zero, values, 6) : SLID(zero, values, 4);
}

ALWAYS_INLINE Words four_of_each(Words a, Words b, int first) {
    if (first == 4) return (Words)wasm_i64x2_shuffle((v128_t)a, (v128_t)b, 1, 3);
    if (first == 1) a = SLID(a, a, 1), b = SLID(b, b, 1);
    if (first == 2) a = SLID(a, a, 2), b = SLID(b, b, 2);
    if (first == 3) a = SLID(a, a, 3), b = SLID(b, b, 3);
    return (Words)wasm_i64x2_shuffle((v128_t)a, (v128_t)b, 0, 2);
}

#undef SLID

ALWAYS_INLINE Words last_word(Words values) { return words(values[7]); }
ALWAYS_INLINE Longs dot(Words a, Words b) { return wasm_i32x4_dot_i16x8((v128_t)a, (v128_t)b); }
ALWAYS_INLINE Longs partial_sums(Words values) { return dot(values, words(1)); }
ALWAYS_INLINE Longs add_dot(Longs sums, Words a, Words b) { return sums + dot(a, b); }

ALWAYS_INLINE Longs four_totals(const Longs sums[4]) {
    Longs halves[2];
    for (int i = 0; i < 2; i++, sums += 2)
        halves[i] = wasm_i32x4_shuffle(sums[0], sums[1], 0, 4, 1, 5) + wasm_i32x4_shuffle(sums[0], sums[1], 2, 6, 3, 7);
    return wasm_i64x2_shuffle(halves[0], halves[1], 0, 2) + wasm_i64x2_shuffle(halves[0], halves[1], 1, 3);
}

/* A bit for each. */
ALWAYS_INLINE uint32_t negative_words(Words low, Words high) {
    return wasm_i8x16_bitmask(wasm_i8x16_narrow_i16x8((v128_t)low, (v128_t)high));
}

ALWAYS_INLINE size_t words_up_to(const uint16_t *sorted, uint16_t value) {
    return (size_t)__builtin_ctz(
        negative_words(words(value) - load_words(sorted), words(value) - load_words(sorted + 8)));
}

ALWAYS_INLINE int clear_masks(const Longs masks[4]) {
    return __builtin_ctz(negative_words(packed(masks[0], masks[1]), packed(masks[2], masks[3])) | 1 << 16);
}

ALWAYS_INLINE uint64_t nonzero_words(const int16_t *values) {
    uint64_t zeros = 0;
    for (int i = 0; i < 64; i += 16)
        zeros |= (uint64_t)negative_words(load_words(values + i) == 0, load_words(values + i + 8) == 0) << i;
    return ~zeros;
}

/* ---- Products of matrices, two rows at a time ---- */

typedef struct {
    Words lower, upper; /* the rows, interleaved */
} TwoRows;

typedef const int16_t *FourFactors;

ALWAYS_INLINE TwoRows two_rows(Words first, Words second) {
    return (TwoRows){(Words)lower_pairs(first, second), (Words)upper_pairs(first, second)};
}

ALWAYS_INLINE FourFactors load_factors(const int16_t *four) { return four; }
ALWAYS_INLINE FourFactors load_pair(const int16_t *pair) { return pair; }

ALWAYS_INLINE Wide mix_two_rows(TwoRows rows, FourFactors factors, int pair) {
    Words both = (Words)wasm_v128_load32_splat(factors + 2 * pair);
    return (Wide){dot(rows.lower, both), dot(rows.upper, both)};
}

ALWAYS_INLINE Wide add_two_rows(Wide sums, TwoRows rows, FourFactors factors, int pair) {
    Wide more = mix_two_rows(rows, factors, pair);
    return (Wide){sums.low + more.low, sums.high + more.high};
}

ALWAYS_INLINE Wide before_rounding(Wide sums, int shift) {
    return (Wide){sums.low + (1 << (shift - 1)), sums.high + (1 << (shift - 1))};
}

ALWAYS_INLINE Words rounded(Wide sums, int shift) { return packed(sums.low >> shift, sums.high >> shift); }
