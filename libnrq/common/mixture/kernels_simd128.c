/* The kernels for NEON and WebAssembly. kernels.c says more plainly what each one computes. */

#include "kernels.h"

#if NRQ_HAVE_SIMD128
#include "primitives_simd128.h"

#include "loop_helpers.h"
#include "pixel_steps_simd128.h"

#include "kernel_loops.h"

ALWAYS_INLINE void eight_to_rgb(Words channels[3], const int16_t *const planes[3], int x,
                                const FourFactors factors[3]) {
    TwoRows first = two_rows(load_words(planes[0] + x), load_words(planes[1] + x));
    TwoRows second = two_rows(load_words(planes[2] + x), words(1024));
    for (int i = 0; i < 3; i++)
        channels[i] =
            rounded(before_rounding(add_two_rows(mix_two_rows(first, factors[i], 0), second, factors[i], 1), 11), 11);
}

static void to_rgb(uint8_t *restrict out, const int16_t *const planes[3], const int32_t matrix[3][3], int count) {
    const int16_t *const rows[3] = {planes[0], planes[1], planes[2]};
    int16_t weights[3][4];
    FourFactors factors[3];
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++) weights[i][j] = (int16_t)matrix[i][j];
        weights[i][3] = 256; /* times 1024, it is mid-grey */
        factors[i] = load_factors(weights[i]);
    }
    uint8_t last[3 * 16];
    for (int x = 0; x < count; x += 16) {
        Words first[3], second[3];
        eight_to_rgb(first, rows, x, factors), eight_to_rgb(second, rows, x + 8, factors);
        store_rgb(x + 16 <= count ? out + 3 * x : last, first, second);
    }
    memcpy(out + 3 * (count & -16), last, 3 * (count & 15));
}

/* A pixel, and the two that an input compares it with. */
typedef struct {
    const int16_t *here, *sides[2];
} Triple;

/* Settled, so that the compiler reaches the pixels that follow by constant offsets. */
ALWAYS_INLINE Triple triple_at(const int16_t *here, ptrdiff_t offset) {
    return (Triple){SETTLED(here), {SETTLED(here + offset), SETTLED(here - offset)}};
}

/* As input_at, for the eight pixels from `x`. */
ALWAYS_INLINE Words inputs_at(WienerKind kind, Triple own, Triple guide, int x, Words limit) {
    if (kind == GUIDE_SLOPE) return load_words(guide.sides[0] + x) - load_words(guide.sides[1] + x);
    if (kind == GUIDE_CURVE)
        return load_words(guide.sides[0] + x) + load_words(guide.sides[1] + x) - (load_words(guide.here + x) << 1);
    Words sum = words(0);
    for (int side = 0; side < 2; side++) {
        Words own_limit = limit;
        if (kind == GUIDED_PAIR)
            own_limit = excess(limit, distances(load_words(guide.sides[side] + x), load_words(guide.here + x)));
        sum += limited(load_words(own.sides[side] + x) - load_words(own.here + x), own_limit);
    }
    return sum;
}

ALWAYS_INLINE void add_inputs(WienerKind kind, Words sums[ROOT / 8], const WienerInput *input, ptrdiff_t first) {
    Triple own = triple_at(input->own + first, input->offset);
    Triple guide = kind == OWN_PAIR ? own : triple_at(input->guide + first, input->offset);
#pragma GCC unroll 8
    for (int i = 0; i < ROOT / 8; i++)
        sums[i] += weighted(inputs_at(kind, own, guide, 8 * i, words(input->limit)), input->weight);
}

/* The sums of ROOT pixels stay in registers from input to input. */
static void wiener_row_in_registers(int16_t *restrict out, const WienerInput *inputs, int count, ptrdiff_t first,
                                    int width) {
    for (ptrdiff_t end = first + width; first < end; first += ROOT, out += ROOT) {
        Words sums[ROOT / 8];
        for (int i = 0; i < ROOT / 8; i++) sums[i] = load_words(inputs[0].own + first + 8 * i) + words(count / 2);
        for (int i = 0; i < count; i++) FOR_KIND(inputs[i].kind, add_inputs, sums, &inputs[i], first);
        for (int i = 0; i < ROOT / 8; i++) store_words(out + 8 * i, limited(sums[i], words(SAMPLE_LIMIT)));
    }
}

Kernels simd128_kernels(void) {
    Kernels kernels = {.to_rgb = to_rgb};
    use_loops(&kernels);
    kernels.wiener_row = wiener_row_in_registers;
    return kernels;
}

#endif
