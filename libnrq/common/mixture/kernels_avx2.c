/* The kernels for AVX2. kernels.c says more plainly what each one computes. */

#include "kernels.h"

#if NRQ_HAVE_AVX2
#include "primitives_avx2.h"

#include "kernel_loops.h"

KERNEL ALWAYS_INLINE __m256i distances(__m256i a, __m256i b) { return _mm256_abs_epi16(_mm256_sub_epi16(a, b)); }

/* Reads up to 12 numbers past those that count. */
KERNEL static void side_texture(int16_t *features, const int16_t *lines, int length, int count, int step) {
    static const int16_t COUNTED[32] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    const int16_t *near = lines + 1, *far = lines + length + 1, *beyond = lines + length - count - 1;
    __m256i counted = load(COUNTED + 16 - min(count, 16)), sums[SIDE_FEATURES];
    for (int j = 0; j < SIDE_FEATURES; j++) sums[j] = _mm256_setzero_si256();
    for (int i = 0; i < count; i += 16) {
        __m256i here = load(near + i), before = load(near + i - 1);
        __m256i far_before = load(far + i - 1), far_after = load(far + i + 1);
        __m256i parts[SIDE_FEATURES] = {
            distances(here, load(far + i)),
            distances(here, far_before),
            distances(here, far_after),
            distances(load(near + i + 1), far_before),
            distances(before, far_after),
            distances(here, before),
            distances(load(beyond + i + 1), load(beyond + i)),
            _mm256_abs_epi16(here),
        };
        for (int j = 0; j < SIDE_FEATURES; j++)
            sums[j] = _mm256_add_epi32(sums[j], _mm256_madd_epi16(parts[j], counted));
    }
    int32_t all[SIDE_FEATURES];
    __m128i first = totals(sums[0], sums[1], sums[2], sums[3]), second = totals(sums[4], sums[5], sums[6], sums[7]);
    _mm256_storeu_si256((__m256i *)all, _mm256_set_m128i(second, first));
    log_differences(features, all, count, step);
}

KERNEL static uint32_t weigh_odds(int32_t *odds, const int16_t *bias, int classes, int count) {
    __m128i best = _mm_set1_epi32(INT32_MIN), total = _mm_setzero_si128();
    for (int first = 0; first < count; first += classes)
        for (int i = 0; i < classes; i += 4) {
            __m128i log_odds = _mm_srai_epi32(load_half(odds + first + i), 5);
            log_odds = _mm_add_epi32(log_odds, _mm_cvtepi16_epi32(load_quarter(bias + i)));
            _mm_storeu_si128((__m128i *)(odds + first + i), log_odds);
            best = _mm_max_epi32(best, log_odds);
        }
    best = _mm_max_epi32(best, _mm_shuffle_epi32(best, 0x4E));
    __m128i least = _mm_sub_epi32(_mm_max_epi32(best, _mm_shuffle_epi32(best, 0xB1)), _mm_set1_epi32(160));
    for (int i = 0; i < count; i += 4) {
        /* An exponent in 1/16, placed in a float's bits, is the power of two with straight lines between. */
        __m128i exponent = _mm_max_epi32(_mm_sub_epi32(load_half(odds + i), least), _mm_setzero_si128());
        __m128i bits = _mm_add_epi32(_mm_slli_epi32(exponent, 19), _mm_set1_epi32(127 << 23));
        __m128i weights = _mm_cvttps_epi32(_mm_castsi128_ps(bits));
        _mm_storeu_si128((__m128i *)(odds + i), weights);
        total = _mm_add_epi32(total, weights);
    }
    total = _mm_add_epi32(total, _mm_shuffle_epi32(total, 0x4E));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(total, _mm_shuffle_epi32(total, 0xB1)));
}

/* The patch whose first row is that of `rows[0]`, and whose first column is the window's `column`. */
KERNEL ALWAYS_INLINE __m256i shifted_patch(const __m256i *rows, int column) {
    if (column == 0) return _mm256_unpacklo_epi64(rows[0], rows[1]);
    if (column == 1) return _mm256_unpacklo_epi64(_mm256_srli_si256(rows[0], 2), _mm256_srli_si256(rows[1], 2));
    if (column == 2) return _mm256_unpacklo_epi64(_mm256_srli_si256(rows[0], 4), _mm256_srli_si256(rows[1], 4));
    if (column == 3) return _mm256_unpacklo_epi64(_mm256_srli_si256(rows[0], 6), _mm256_srli_si256(rows[1], 6));
    return _mm256_unpackhi_epi64(rows[0], rows[1]);
}

KERNEL static void load_patch(Differences differences, int32_t gradients[4], const int16_t *corner, int stride,
                              int shift) {
    __m256i rows[6], sizes[4]; /* each holds a row of the 8x8 window, and the one two below */
    for (int y = 0; y < 6; y++) {
        const int16_t *row = corner + (y - 2) * stride - 2;
        rows[y] = _mm256_srai_epi16(_mm256_set_m128i(load_half(row + 2 * stride), load_half(row)), shift);
    }
    __m256i centre = shifted_patch(rows + 2, 2);
#pragma GCC unroll 6
    for (int tap = 0; tap < TAP_COUNT; tap += 2) {
        __m256i behind = shifted_patch(rows + 2 + TAPS[tap][1], 2 + TAPS[tap][0]);
        __m256i ahead = shifted_patch(rows + 2 - TAPS[tap][1], 2 - TAPS[tap][0]);
        _mm256_storeu_si256((__m256i *)differences[tap], _mm256_sub_epi16(behind, centre));
        _mm256_storeu_si256((__m256i *)differences[tap + 1], _mm256_sub_epi16(ahead, centre));
        if (tap >= 8) continue;
        __m256i size = _mm256_min_epi16(distances(ahead, behind), _mm256_set1_epi16(1023));
        sizes[tap / 2] = _mm256_madd_epi16(size, _mm256_set1_epi16(1));
    }
    _mm_storeu_si128((__m128i *)gradients, totals(sizes[0], sizes[1], sizes[2], sizes[3]));
}

KERNEL static void weigh_patch(int16_t *correction, const Differences differences, const int8_t *weights, int step,
                               int gain) {
    __m256i sum = _mm256_setzero_si256();
#pragma GCC unroll 16
    for (int input = 0; input < FILTER_INPUTS; input++) {
        __m256i high = _mm256_set1_epi16((int16_t)input_limit(input, step)),
                low = _mm256_sub_epi16(_mm256_setzero_si256(), high);
        __m256i limited = _mm256_min_epi16(_mm256_max_epi16(low, load(differences[input % TAP_COUNT])), high);
        sum = _mm256_add_epi16(sum, _mm256_mullo_epi16(limited, load_bytes(weights + input * PATCH)));
    }
    _mm256_storeu_si256((__m256i *)correction, _mm256_mulhrs_epi16(sum, _mm256_set1_epi16((int16_t)gain)));
}

/* Sixteen pixels to 48 bytes; `out` needs room for 4 more. */
KERNEL ALWAYS_INLINE void sixteen_to_rgb(uint8_t *out, const int16_t *const planes[3], int x,
                                         const __m256i factors[3][2]) {
    const __m256i order =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11, -1, -1, -1, -1));
    __m256i a = load(planes[0] + x), b = load(planes[1] + x), c = load(planes[2] + x), one = _mm256_set1_epi16(1024);
    __m256i quads[2];
    for (int half = 0; half < 2; half++) {
        __m256i ab = half ? _mm256_unpackhi_epi16(a, b) : _mm256_unpacklo_epi16(a, b), channels[3];
        __m256i c_one = half ? _mm256_unpackhi_epi16(c, one) : _mm256_unpacklo_epi16(c, one);
        for (int i = 0; i < 3; i++)
            channels[i] = _mm256_srai_epi32(
                _mm256_add_epi32(_mm256_madd_epi16(ab, factors[i][0]), _mm256_madd_epi16(c_one, factors[i][1])), 11);
        __m256i bytes = _mm256_packus_epi16(_mm256_packs_epi32(channels[0], channels[1]),
                                            _mm256_packs_epi32(channels[2], channels[2]));
        quads[half] = _mm256_shuffle_epi8(bytes, order);
    }
    _mm_storeu_si128((__m128i *)out, low_half(quads[0]));
    _mm_storeu_si128((__m128i *)(out + 12), low_half(quads[1]));
    _mm_storeu_si128((__m128i *)(out + 24), high_half(quads[0]));
    _mm_storeu_si128((__m128i *)(out + 36), high_half(quads[1]));
}

KERNEL static void to_rgb(uint8_t *out, const int16_t *const planes[3], const int32_t matrix[3][3], int count) {
    __m256i factors[3][2];
    for (int i = 0; i < 3; i++) {
        /* 257 * 1024 is mid-grey and the rounding. */
        int16_t row[4] = {(int16_t)matrix[i][0], (int16_t)matrix[i][1], (int16_t)matrix[i][2], 257};
        factors[i][0] = broadcast_pair(row), factors[i][1] = broadcast_pair(row + 2);
    }
    for (int x = 0; x < count; x += 16) {
        uint8_t last[52];
        bool has_room = x + 18 <= count;
        sixteen_to_rgb(has_room ? out + 3 * x : last, planes, x, (const __m256i(*)[2])factors);
        if (!has_room) memcpy(out + 3 * x, last, 3 * min(count - x, 16));
    }
}

void use_avx2_kernels(Kernels *kernels) {
    use_loops(kernels);
    kernels->side_texture = side_texture;
    kernels->weigh_odds = weigh_odds;
    kernels->load_patch = load_patch;
    kernels->weigh_patch = weigh_patch;
    kernels->to_rgb = to_rgb;
}

#endif
