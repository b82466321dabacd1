/* A band: some rows of a JPEG's MCUs, whose coefficients are coded with no knowledge of any other's. */
#ifndef NRQ_JPEG_BAND_H
#define NRQ_JPEG_BAND_H

#include "common/lossless/coder.h"
#include "model.h"

enum { MAX_COMPONENTS = 4 };

typedef int16_t Coefficients[PLACES]; /* of one block, quantised, by place */

typedef struct {
    int across, down;                  /* blocks in an MCU */
    int columns, rows;                 /* of blocks, padded to whole MCUs */
    int picture_columns, picture_rows; /* of those, how many hold any of the picture */
    uint8_t steps[PLACES];             /* at least 1 */
    Coefficients *blocks;
} Component;

typedef struct {
    int count;
    Component components[MAX_COMPONENTS];
} Band;

static inline int16_t *block_at(const Component *component, int column, int row) {
    return component->blocks[(size_t)row * component->columns + column];
}

/* a b / 2^15, rounded. */
ALWAYS_INLINE int16_t scaled(int16_t a, int16_t b) { return (int16_t)(((a * b >> 14) + 1) >> 1); }

/* A bit for each place whose value is larger in size than `below`. */
ALWAYS_INLINE uint64_t places_above(const int16_t *block, uint16_t below) {
    uint8_t reaches[PLACES];
    for (int i = 0; i < PLACES; i++) reaches[i] = (uint16_t)(block[i] + below) > (uint16_t)(2 * below);
    uint64_t places = 0, eight;
#pragma GCC unroll 8
    for (int i = 0; i < PLACES; i += 8) {
        memcpy(&eight, reaches + i, sizeof eight);
        places |= eight * UINT64_C(0x0102040810204080) >> 56 << i; /* gathers the low bit of each byte */
    }
    return places;
}

/* All that the network is given for one block (formats/jpeg.md, 7). */
typedef struct {
    int16_t inputs[INPUTS][PLACES];   /* logarithms, in 1/2048 */
    int16_t neighbours[2][PLACES];    /* the upper and the left block: dequantised, in 1/16 */
    int16_t ready_guesses[2][PLACES]; /* the last two, which need no weights: in 1/8 */
} Surroundings;

/* What training is given of a block. Its DC is counted from the neighbours' mean. */
typedef struct {
    Surroundings surroundings;
    int16_t steps[PLACES], coefficients[PLACES];
} Example;

/* How the model goes on learning within one component (formats/jpeg.md, 10). A block that teaches takes twice the time.
 */
typedef struct {
    bool rugged; /* whether the histograms have gaps or spikes, so that the odds of each size are learnt too */
    int period;  /* from 1 to 16: after the first few, one block in so many teaches */
    int rate;    /* below 64, in 1/16 */
} Adaptation;

typedef struct {
    const JpegModel *model;
    Coder range;
    Adaptation adaptations[MAX_COMPONENTS]; /* an encoder's choice */
    Example *examples; /* NULL, or room for one to a block, which an encoder fills instead of coding */
} BandCoder;

/* Writes the band's coefficients, or fills its blocks, which must be zeros (formats/jpeg.md, 6 to 9). */
typedef nrq_error BandKernel(BandCoder *coder, const Band *band);

BandKernel *jpeg_band_kernel(bool simd);
BandKernel code_band_avx2, code_band_simd128;

#endif
