/* The hot loops, as a table with a portable and an AVX2 filling that give the same results. */
#ifndef NRQ_MIXTURE_KERNELS_H
#define NRQ_MIXTURE_KERNELS_H

#include <stddef.h>

#include "cpu.h"
#include "levels.h"
#include "model.h"

enum { SIDE_FEATURES = 8, DIRECTIONS = 12 };

typedef struct {
    const int16_t *values;
    int stride;
} Matrix;

/* What a block's transform leaves out: mean + slope / 64 * (guide - guide_mean). With no slope, no guide is read. */
typedef struct {
    const int16_t *guide;
    int stride, mean, guide_mean, slope;
} Base;

static inline Base copy_base(const int16_t *source, int stride) {
    return (Base){.guide = source, .stride = stride, .slope = 64};
}

/* One search of the trellis. Costs are in 1/256 bit, and count errors at their worth in bits. */
typedef struct {
    const int16_t *prices; /* of the block's first zone */
    const float *targets;  /* in steps */
    int count;             /* of targets: later levels are zero, and their error is not counted */
    int coded_area, seed;
    float lift;       /* in steps */
    float error_cost; /* of an error of one step, squared */
} Quantising;

/* The restoration filter's taps as (across, down), in opposite pairs. All enter under the near limit, and the first
 * four once more under the far limit. */
enum { PATCH = 16, TAP_COUNT = 12, FILTER_INPUTS = 16 };
static const int8_t TAPS[TAP_COUNT][2] = {{-1, 0}, {1, 0},  {0, -1}, {0, 1}, {-1, -1}, {1, 1},
                                          {-1, 1}, {1, -1}, {-2, 0}, {2, 0}, {0, -2},  {0, 2}};

static inline int input_limit(int input, int step) { return input < TAP_COUNT ? step - step / 4 : 3 * step; }

/* From each pixel of a 4x4 patch to each of its taps. */
typedef int16_t Differences[TAP_COUNT][PATCH];

/* Interleaved samples of one or two bytes, with strides in bytes. */
typedef struct {
    uint8_t *data;
    int64_t row_stride, pixel_stride, channel_stride;
    int32_t sample_bytes;
} Pixels;

typedef struct {
    /* out[r] = matrix[r] . in, for rows a multiple of 4 and a length that is a multiple of 16, up to 512. */
    void (*dot_rows)(int32_t *out, const int8_t *matrix, const int16_t *in, int rows, int length);
    /* Coefficients are the orthonormal DCT's times 4 / sqrt(area), so any block's fit in 16 bits. `pixels` is packed
     * and within DIFFERENCE_LIMIT, and `spectrum` has rows of coded_width. */
    void (*forward_dct)(int16_t *spectrum, const int16_t *pixels, const Model *model, int width, int height);
    /* Only the first `rows` x `columns` of the spectrum are not zero; rows are read up to a multiple of 4. */
    void (*inverse_dct)(int16_t *pixels, const int16_t *spectrum, const Model *model, int width, int height, int rows,
                        int columns);
    /* out = saturate(round_shift(sums, shift)), for a multiple of 16. */
    void (*narrow)(int16_t *out, const int32_t *sums, int count, int shift);

    /* Takes the mean of the pixels that touch the block off all four lines, and returns it. */
    int (*centre_border)(int16_t *lines, int width, int height);
    void (*remove_guide)(int16_t *out, const int16_t *own, const int16_t *guide, int slope, int count);
    /* `lines` is one side's two, each `length` long; `count` of their pixels touch the block. */
    void (*side_texture)(int16_t *features, const int16_t *lines, int length, int count, int step);
    /* Turns `count` sums of weighted features into weights from 1 to 1024, in place, and returns their total. */
    uint32_t (*weigh_odds)(int32_t *odds, const int16_t *bias, int classes, int count);
    /* The class's prediction of the head, plus values[i] times its basis vector places[i]. */
    void (*synthesise)(int16_t *head, const ClassSet *set, int class, const int16_t *reduced, const int16_t *places,
                       const int16_t *values, int count);
    /* `out` has the base's stride and must not overlap the guide; `residual` is packed. */
    void (*add_base)(int16_t *out, const int16_t *residual, const Base *base, int width, int height);

    /* Samples are shifted down first. Also sums the central differences across, down and along both diagonals. */
    void (*load_patch)(Differences differences, int32_t gradients[4], const int16_t *corner, int stride, int shift);
    void (*weigh_patch)(int16_t *correction, const Differences differences, const int8_t *weights, int step, int gain);
    void (*correct_patches)(int16_t *const *corners, const int16_t *corrections, int count, int stride);
    /* One row of 8-bit RGB; `matrix` is [channel][plane]. */
    void (*to_rgb)(uint8_t *out, const int16_t *const planes[3], const int32_t matrix[3][3], int count);

    /* The rest serve the encoder. */

    /* The inverse of add_base, limited to DIFFERENCE_LIMIT. */
    void (*remove_base)(int16_t *residual, const int16_t *source, const Base *base, int width, int height);
    /* What the class leaves of `head`, in its own basis and times `scales`. Returns a guess at the cost in bits. */
    float (*analyse)(float *targets, const ClassSet *set, int class, const int16_t *reduced, const int16_t *head,
                     const float *scales, float scale);
    float (*guess_bits)(const float *targets, int count);
    /* targets = spectrum * scales * scale. Returns how many reach `threshold`, and the others' energy. */
    int (*scale_spectrum)(float *targets, const int16_t *spectrum, const float *scales, float scale, int count,
                          float threshold, float *small_energy);
    /* For a row of 16 cells, each one's summed differences in each direction. Reads 3 pixels around them. */
    void (*cell_directions)(int32_t (*sums)[DIRECTIONS], const int16_t *corner, int stride);
    int32_t (*quantise)(const Quantising *task, Levels *levels);
} Kernels;

extern const Kernels PORTABLE_KERNELS, AVX2_KERNELS;

static inline const Kernels *mixture_kernels(void) {
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) return &AVX2_KERNELS;
#endif
    return &PORTABLE_KERNELS;
}

int32_t quantise_portable(const Quantising *task, Levels *levels);
int32_t quantise_avx2(const Quantising *task, Levels *levels);

#endif
