/* The hot loops that only the encoder runs, in a table like that of common/mixture/kernels.h. */
#ifndef NRQ_MIXTURE_SEARCH_KERNELS_H
#define NRQ_MIXTURE_SEARCH_KERNELS_H

#include "emphasis.h"

enum {
    DIRECTIONS = 12,
    ERROR_LIMIT = 723,
    PRICE_STRIDE = 18, /* the escape's price stands twice, so that any two neighbouring levels load as a pair */
};

/* From coefficient `i` of `count` to its target: factors[i] * gain.coarse + factors[count + i] * gain.slant. */
typedef struct {
    const float *factors;
    Emphasis gain;
} Scaling;

ALWAYS_INLINE float scale_of(Scaling scaling, int i, int count) {
    return scaling.factors[i] * scaling.gain.coarse + scaling.factors[count + i] * scaling.gain.slant;
}

/* One search of the trellis. Costs are in 1/256 bit, and count errors at their worth in bits. */
typedef struct {
    const int16_t *prices; /* of the block's first zone */
    const float *targets;  /* in steps, times their emphasis */
    const float *emphases;
    int count; /* of targets: later levels are zero, and their error is not counted */
    int coded_area, seed;
    float lift;       /* in steps */
    float error_cost; /* of an error of one step, squared */
} Quantising;

typedef struct {
    /* out[r] = matrix[r] . in, for rows a multiple of 4 and a length that is a multiple of 16, up to 64. */
    void (*dot_rows)(int32_t *out, const int8_t *matrix, const int16_t *in, int rows, int length);
    /* Each class's key (ranking.h), by how unlikely the features make it. Their indices start at `first`. */
    void (*hint_keys)(int32_t *keys, const ClassSet *set, const int16_t *features, int first);
    /* That of ranking.h, for a multiple of 4. */
    int (*keep_lowest)(int32_t *keys, int count, int limit, int32_t margin);
    /* Coefficients are the orthonormal DCT's times 4 / sqrt(area), so any block's fit in 16 bits. `pixels` is packed
     * and within DIFFERENCE_LIMIT, and `spectrum` has rows of coded_width. */
    void (*forward_dct)(int16_t *spectrum, const int16_t *pixels, const Model *model, int width, int height);
    /* The source less its base, limited to DIFFERENCE_LIMIT. */
    void (*remove_base)(int16_t *residual, const int16_t *source, const Base *base, int width, int height);
    /* Differences are shifted down, and held to ERROR_LIMIT so that any block's sum fits. */
    uint32_t (*squared_error)(Matrix a, Matrix b, int width, int height, int shift);
    /* What the class leaves of `head`, in its own basis and scaled. Returns a guess at the cost in bits. */
    float (*analyse)(float *targets, const ClassSet *set, int class, const int16_t *reduced, const int16_t *head,
                     Scaling scaling);
    float (*guess_bits)(const float *targets, int count);
    /* Returns how many targets reach `threshold`, and the others' energy. */
    int (*scale_spectrum)(float *targets, const int16_t *spectrum, Scaling scaling, int count, float threshold,
                          float *small_energy);
    /* For a row of 16 cells, each one's summed differences in each direction. Reads 3 pixels around them. */
    void (*cell_directions)(int32_t (*sums)[DIRECTIONS], const int16_t *corner, int stride);
    int32_t (*quantise)(const Quantising *task, Levels *levels);
} SearchKernels;

SearchKernels search_kernels(bool simd);
void use_avx2_search_kernels(SearchKernels *kernels);
void use_neon_search_kernels(SearchKernels *kernels);

int32_t quantise_portable(const Quantising *task, Levels *levels);
int32_t quantise_avx2(const Quantising *task, Levels *levels);
int32_t quantise_neon(const Quantising *task, Levels *levels);

#endif
