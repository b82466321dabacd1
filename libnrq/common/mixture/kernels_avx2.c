/* The kernels for AVX2. kernels.c says more plainly what each one computes. */

#include "kernels.h"

#if NRQ_HAVE_AVX2
#include "primitives_avx2.h"

#include "loop_helpers.h"
#include "pixel_steps_avx2.h"

#include "kernel_loops.h"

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

/* Eight pixels at a time: four from the start of their bytes, and four from the end. */
KERNEL static void from_rgb_by_eights(int16_t *out, const uint8_t *rgb, int spacing, const int16_t weights[3],
                                      int count) {
    enum { NO_BYTE = 0x80 };
    __m256i firsts = _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, -4, -3, -2, -1), _mm256_set1_epi32(spacing));
    firsts = _mm256_add_epi32(firsts, _mm256_setr_epi32(0, 0, 0, 0, 16, 16, 16, 16));
    __m256i red_green = _mm256_add_epi32(_mm256_or_si256(firsts, _mm256_slli_epi32(firsts, 16)),
                                         _mm256_set1_epi32((int32_t)(NO_BYTE * 0x01000100u + 0x10000)));
    __m256i blue = _mm256_add_epi32(firsts, _mm256_set1_epi32((int32_t)(NO_BYTE * 0x01010100u + 2)));
    __m256i offset = _mm256_set1_epi32(byte_offset(weights[0] + weights[1] + weights[2]));
    int x = 0;
    for (; x + 8 <= count; x += 8, rgb += 8 * spacing) {
        __m256i bytes = _mm256_loadu2_m128i((const __m128i *)(rgb + 8 * spacing - 16), (const __m128i *)rgb);
        __m256i sum =
            _mm256_add_epi32(_mm256_madd_epi16(_mm256_shuffle_epi8(bytes, red_green), broadcast_pair(weights)),
                             _mm256_madd_epi16(_mm256_shuffle_epi8(bytes, blue), _mm256_set1_epi16(weights[2])));
        sum = _mm256_srai_epi32(_mm256_add_epi32(sum, offset), 9);
        __m128i words = _mm_min_epi16(_mm_packs_epi32(low_half(sum), high_half(sum)), _mm_set1_epi16(SAMPLE_LIMIT));
        _mm_storeu_si128((__m128i *)(out + x), _mm_max_epi16(words, _mm_set1_epi16(-SAMPLE_LIMIT)));
    }
    if (x < count) from_rgb(out + x, rgb, spacing, weights, count - x);
}

void use_avx2_kernels(Kernels *kernels) {
    use_loops(kernels);
    kernels->from_rgb = from_rgb_by_eights;
    kernels->to_rgb = to_rgb;
}

#endif
