/* The hot loops that only the encoder runs, in a table like that of common/mixture/kernels.h. */
#ifndef NRQ_MIXTURE_SEARCH_KERNELS_H
#define NRQ_MIXTURE_SEARCH_KERNELS_H

#include "common/mixture/kernels.h"

enum {
    DIRECTIONS = 12,
    PRICE_STRIDE = 18, /* the escape's price stands twice, so that any two neighbouring levels load as a pair */
};

/* One search of the trellis. Costs are in 1/256 bit, and count errors at their worth in bits. */
typedef struct {
    const int16_t *prices; /* of the block's first zone */
    const float *targets;  /* in steps */
    int count;             /* of targets: later levels are zero, and their error is not counted */
    int coded_area, seed;
    float lift;       /* in steps */
    float error_cost; /* of an error of one step, squared */
} Quantising;

typedef struct {
    /* Coefficients are the orthonormal DCT's times 4 / sqrt(area), so any block's fit in 16 bits. `pixels` is packed
     * and within DIFFERENCE_LIMIT, and `spectrum` has rows of coded_width. */
    void (*forward_dct)(int16_t *spectrum, const int16_t *pixels, const Model *model, int width, int height);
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
} SearchKernels;

SearchKernels search_kernels(bool simd);
void use_avx2_search_kernels(SearchKernels *kernels);

int32_t quantise_portable(const Quantising *task, Levels *levels);
int32_t quantise_avx2(const Quantising *task, Levels *levels);

#endif
