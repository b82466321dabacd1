/* The decoders of single payloads. Whatever a payload's bytes, they give samples or an error. */
#ifndef NRQ_METHODS_H
#define NRQ_METHODS_H

#include "codebook.h"
#include "common/payload.h"

typedef struct {
    const uint8_t *data;
    size_t size;
    Layout layout;
    Pixels pixels; /* to fill; each pixel's channels lie side by side */
    bool simd;
    int32_t generation; /* of the method, from 1 */
    Memory *memory;     /* what earlier frames left, which decoding replaces; NULL if no frame comes before or after */
} Payload;

/* A trace tells `nrq info` where a payload's bits went. It starts as zeros, and may be NULL. */

typedef enum {
    SPENT_ON_STEPS,
    SPENT_ON_QUADTREE,
    SPENT_ON_SELECTORS,
    SPENT_ON_MEANS,
    SPENT_ON_INDICES,
    SPENT_ON_PALETTES,
    SPENT_ON_VECTORS,
    MIXTURE_PARTS
} MixturePart;

typedef struct {
    int64_t spent[MIXTURE_PARTS]; /* in 1/256 bit */
    int32_t (*blocks)[5]; /* the luma's, with room for one to a cell: x, y, width, height, and choice or MAX_CHOICES +
                             mode */
    int32_t block_count;
    int32_t header_size, step, screen_tools;
} MixtureTrace;

typedef struct {
    int64_t bits[7];  /* of each Part in common/lossless/tile.h */
    uint8_t *classes; /* room for that of each 8x8 block of the first channel coded */
    uint8_t *copied;  /* and for whether it comes from another picture */
    int32_t mode;
} LosslessTrace;

/* For the encoder of `lossless`. */
NRQ_PRIVATE const Sheets *nrq_lossless_sheets(const nrq_codebook *codebook);
NRQ_PRIVATE nrq_error nrq_lossless_rehearse(const nrq_codebook *codebook, const Payload *payload);

NRQ_PRIVATE nrq_error nrq_mixture_decode(const nrq_codebook *codebook, const Payload *payload, MixtureTrace *trace);
NRQ_PRIVATE nrq_error nrq_lossless_decode(const nrq_codebook *codebook, const Payload *payload, LosslessTrace *trace);
NRQ_PRIVATE nrq_error nrq_alpha_decode(const nrq_codebook *codebook, const Payload *payload);

#endif
