/* The hot loops of decoding, which the encoder runs too. The table starts portable, and each instruction set then
 * overrides what it does faster, with the same results. */
#ifndef NRQ_MIXTURE_KERNELS_H
#define NRQ_MIXTURE_KERNELS_H

#include "patch.h"
#include "rans.h"
#include "wiener_input.h"

enum {
    SAMPLE_LIMIT = 4095,     /* planes hold 1/16ths of an 8-bit level, around mid-grey */
    DIFFERENCE_LIMIT = 8191, /* of anything that enters a transform or a prediction */
    SIDE_FEATURES = 8,
    MAX_LINE = 2 * ROOT,
    INTERPOLATION_TAPS = 8,
    UNIT_SLOPE = 64,
};

typedef struct {
    const int16_t *values;
    int stride;
} Matrix;

ALWAYS_INLINE Matrix cosines(const Model *model, int side, CosineForm form) {
    return (Matrix){model->cosines[floor_log2(side) - 2][form], side};
}

/* What a block's transform leaves out: mean + slope / 64 * (guide - guide_mean). With no slope, no guide is read. */
typedef struct {
    const int16_t *guide;
    int stride, mean, guide_mean, slope;
} Base;

/* round_shift(slope * difference, 6), in a form that fits a rounding 16-bit multiply. */
ALWAYS_INLINE int16_t sloped(int16_t difference, int16_t slope_q13) {
    return (int16_t)((((int16_t)(4 * difference) * slope_q13 >> 14) + 1) >> 1);
}

static inline Base copy_base(const int16_t *source, int stride) {
    return (Base){.guide = source, .stride = stride, .slope = UNIT_SLOPE};
}

/* Two lines above and two to the left, nearest first, each width + height long from one pixel before the block. The
 * upper two then come again, so that the transposed border starts a third of the way in. */
typedef int16_t BorderLines[6 * MAX_LINE + 16];

/* Where a block's border lies. `above` and `left` pixels are decoded; past them, a line repeats its last pixel. */
typedef struct {
    const int16_t *corner;
    int stride, width, height, above, left;
    int16_t start; /* stands in for a border of which nothing is decoded */
} Surroundings;

/* The choices' weights, summed in order, less 1. Past the last choice, up to a multiple of 16, they go on rising. */
typedef uint16_t LastShares[MAX_CHOICES];

ALWAYS_INLINE void weigh_scores(uint16_t weights[16], const int32_t *scores, int floor) {
#pragma GCC unroll 1
    for (int i = 0; i < 16; i++) weights[i] = (uint16_t)exp16(max(scores[i] - floor, 0));
}

/* Coefficients in rows of CODED_SIDE. All are zero between blocks, and past the first `rows` x `columns`. */
typedef struct {
    _Alignas(16) int16_t values[MAX_CODED];
    int rows, columns;
} Spectrum;

/* A block's levels as coefficients, each with its entry of the scan. Up to 16 numbers past the last may change. */
typedef struct {
    int in_head, total_level;
    uint16_t entries[MAX_CODED + 16];
    int16_t values[MAX_CODED + 16];
} Values;

typedef struct {
    const uint16_t *scan;
    const int32_t *tilt; /* NULL if there is none */
    int step, area, lift, head;
} Quantiser;

typedef struct {
    /* Returns the mean of the pixels that touch the block, which it takes off the lines. */
    int (*gather_lines)(int16_t *lines, const Surroundings *surroundings);
    void (*remove_guide)(int16_t *out, const int16_t *own, const int16_t *guide, int slope, int length);
    /* SIDE_FEATURES numbers for the upper side, and as many for the left. */
    void (*measure_textures)(int16_t *textures, const int16_t *lines, int width, int height, int step);
    /* All the classes in each of one or two orientations, which have FEATURES numbers each. */
    void (*weigh_choices)(uint16_t *last_shares, const ClassSet *set, const int16_t *features, int orientations);
    /* `length` is that of one line. */
    void (*reduce)(int16_t *reduced, const ClassSet *set, const int16_t *lines, int length);

    /* `seed` starts the running mean. */
    void (*read_levels)(RansReader *stream, const Model *model, const Bank *bank, Block block, int seed,
                        Levels *levels);
    void (*dequantise)(Values *values, const Levels *levels, const Quantiser *quantiser);
    /* The class's prediction of the head, plus values[i] times its basis vector places[i]. */
    void (*synthesise)(int16_t *head, const ClassSet *set, int class, const int16_t *reduced, const int16_t *places,
                       const int16_t *values, int count);
    /* `entries` go on to a multiple of 16, with zeros past `count`. */
    void (*scatter)(Spectrum *spectrum, const uint16_t *entries, const int16_t *values, int count, bool transposed);
    /* The inverse DCT plus the base. Clears the spectrum. `out` has the base's stride, and is apart from the guide. */
    void (*render)(int16_t *out, Spectrum *spectrum, const Model *model, const Base *base, int width, int height);

    /* One row of a plane from an 8-bit sheet, with weights in 1/8192. Pixels of RGB are 3 or 4 bytes apart. */
    void (*from_rgb)(int16_t *out, const uint8_t *rgb, int spacing, const int16_t weights[3], int count);
    void (*from_grey)(int16_t *out, const uint8_t *grey, int32_t weight, int count);
    /* Shifts a block by 1 to 3 quarters of a pixel. `in` starts at the first tap, and taps are `spacing` apart. */
    void (*interpolate)(int16_t *out, int stride, Matrix in, int spacing, int quarters, int width, int height);
    /* `other` is packed. */
    void (*average)(int16_t *out, int stride, const int16_t *other, int width, int height);

    /* `row` is where a patch with an `x` of 0 would start. */
    void (*filter_patches)(PatchRow *patches, const int16_t *row, int stride, const int8_t *filters, int strength);
    void (*correct_patches)(int16_t *row, int stride, const PatchRow *patches);
    /* `width` pixels, a multiple of ROOT, from `first` past where the inputs point. There is at least one input. */
    void (*wiener_row)(int16_t *out, const WienerInput *inputs, int count, ptrdiff_t first, int width);
    /* One row of 8-bit RGB; `matrix` is [channel][plane]. */
    void (*to_rgb)(uint8_t *out, const int16_t *const planes[3], const int32_t matrix[3][3], int count);
} Kernels;

Kernels mixture_kernels(bool simd);
void use_avx2_kernels(Kernels *kernels);
Kernels simd128_kernels(void);

#endif
