/* The hot loops of decoding, which the encoder runs too. The table starts portable, and each instruction set then
 * overrides what it does faster, with the same results. */
#ifndef NRQ_MIXTURE_KERNELS_H
#define NRQ_MIXTURE_KERNELS_H

#include "model.h"
#include "rans.h"

enum {
    SAMPLE_LIMIT = 4095,     /* planes hold 1/16ths of an 8-bit level, around mid-grey */
    DIFFERENCE_LIMIT = 8191, /* of anything that enters a transform or a prediction */
    SIDE_FEATURES = 8,
};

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

/* The restoration filter's taps as (across, down), in opposite pairs. All enter under the near limit, and the first
 * four once more under the far limit. */
enum { TAP_COUNT = 12 };
static const int8_t TAPS[TAP_COUNT][2] = {{-1, 0}, {1, 0},  {0, -1}, {0, 1}, {-1, -1}, {1, 1},
                                          {-1, 1}, {1, -1}, {-2, 0}, {2, 0}, {0, -2},  {0, 2}};

static inline int input_limit(int input, int step) { return input < TAP_COUNT ? step - step / 4 : 3 * step; }

/* From each pixel of a 4x4 patch to each of its taps. */
typedef int16_t Differences[TAP_COUNT][PATCH];

typedef struct {
    /* `seed` starts the running mean. */
    void (*read_levels)(RansReader *stream, const Model *model, const Bank *bank, Block block, int seed,
                        Levels *levels);
    /* out[r] = matrix[r] . in, for rows a multiple of 4 and a length that is a multiple of 16, up to 512. */
    void (*dot_rows)(int32_t *out, const int8_t *matrix, const int16_t *in, int rows, int length);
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
} Kernels;

Kernels mixture_kernels(bool simd);
void use_avx2_kernels(Kernels *kernels);

#endif
