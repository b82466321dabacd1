/* One channel in the filtered mode (formats/lossless.md). Each 8x8 block has a class, and each class two linear
 * filters over one kind of neighbourhood: one predicts a sample from samples, the other its error's size from errors.
 */
#ifndef NRQ_LOSSLESS_PLANE_H
#define NRQ_LOSSLESS_PLANE_H

#include "tile.h"

enum {
    MAX_CLASSES = 32,
    REFERENCES = 2, /* earlier channels that a filter sees */
    ROW_TAPS = 3,   /* a filter's first taps are the samples to the left, nearest first */
    MAX_TAPS = 55,
    WEIGHT_BITS = 8,
    MAX_WEIGHT = 4095,
    FRACTION_BITS = 4, /* of predictions and errors */
    SCALE_BITS = 6,    /* fractional bits of a scale */
    LEAST_SCALE = 4,
    SCALE_CONTEXTS = 32,
    FINE_LEVELS = 24, /* from this level of scale up, low bits go raw and contexts repeat */
    PHASES = 5,
};

typedef enum { MEAN, SCALE, KINDS } Kind;

/* Where the taps of one kind of filter read. Add a sample's position to each pointer. */
typedef struct {
    int count;
    const int32_t *taps[MAX_TAPS];
    int anchors[MAX_TAPS]; /* MEAN: each tap counts as its difference from the tap with this number */
} Stencil;

typedef struct {
    int32_t weights[KINDS][MAX_TAPS];
    int32_t floor; /* added to the scale */
} Filters;

typedef struct {
    TokenModel models[SCALE_CONTEXTS][PHASES];
} ResidualModels;

/* Codes the samples in raster order, filling `samples` and `errors`. Without a coder, the encoder's dry run. */
typedef void ScanKernel(struct Plane *plane, Coder *coder, ResidualModels *residuals);

typedef struct Plane {
    ScanKernel *scan;
    int32_t height, width, top, tolerance;
    ptrdiff_t pitch;
    int32_t *samples, *errors;
    int32_t *source; /* encoder only: the indices to code */
    int32_t *scales; /* encoder only: the scale that each sample last had */
    Stencil stencils[KINDS];
    int32_t block_rows, block_columns;
    const uint8_t *kinds; /* NULL if every block is filtered */
    const int32_t *guide; /* NULL if there is none */
    uint8_t *classes;
    int class_count;
    Filters filters[MAX_CLASSES];
    Filters first_row;
} Plane;

ALWAYS_INLINE bool is_filtered(const Plane *plane, int32_t block) {
    return !plane->kinds || plane->kinds[block] == FILTERED_BLOCK;
}

void lossless_start_residuals(ResidualModels *residuals);

ScanKernel *lossless_scan_kernel(bool simd);
ScanKernel scan_simd128;

#endif
