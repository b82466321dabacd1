/* The codebook of `jpeg` (formats/jpeg.md, 5): a small network that gives each coefficient a mean and a scale, and the
 * odds that follow from those. A place is an index in JPEG's zigzag order, so 0 is the DC. */
#ifndef NRQ_JPEG_MODEL_H
#define NRQ_JPEG_MODEL_H

#include "common/aligned.h"
#include "common/arithmetic.h"
#include "common/arrays.h"

enum {
    PLACES = 64,
    HIDDEN = 32,
    GUIDES = 2,         /* earlier components that a component sees: the first, and the one before it */
    HALVINGS = 9,       /* matrices that bring a guide to size: one as it is, two for each half, four for quarters */
    SCALE_BUCKETS = 48, /* of a quarter octave, as are the next */
    MEAN_SIZE_BUCKETS = 52,
    TABLED_EXPONENTS = 8,
    LARGEST = 255, /* no coefficient's size counts as more */
    SQUASH_ENTRIES = 1024,
    DICTIONARY_BYTES = 2048,
};

/* What the network is told of a block's surroundings: PLACES numbers of each kind. */
enum { FROM_UP, FROM_LEFT, FROM_NEAR, FROM_WIDE, FROM_GUIDES, FROM_STEPS = FROM_GUIDES + GUIDES, FROM_FACTS, INPUTS };

/* What it says of one place. A gate weighs one of the guesses at the coefficient. */
enum { OUT_END, OUT_ZERO, OUT_ABOVE_ONE, OUT_SCALE, OUT_GATES, GUESSES = 4, OUTPUTS = OUT_GATES + GUESSES };

/* The network's sums for one block, to which each coefficient that is not zero adds. */
typedef struct {
    _Alignas(CACHE_LINE) int16_t hidden[HIDDEN]; /* in 1/256 */
    int16_t scales[PLACES];                      /* log2, in 1/1024 */
    int16_t guesses[2][PLACES];                  /* from above and from the left: dequantised, in 1/8 */
} Sums;

/* What one coefficient adds: `hidden` and `scales` times its size, `guesses` times its value. */
typedef struct {
    Sums sums;
    int16_t agreement[HIDDEN]; /* times its size, with the sign of its product with the guess */
} OwnRow;

typedef int16_t OutputRows[OUTPUTS][HIDDEN];

/* The weights for the first component, or for the others. Each field is one array of the codebook. */
typedef struct {
    _Alignas(CACHE_LINE) int16_t start[HIDDEN + PLACES];
    int16_t hidden[INPUTS][PLACES][HIDDEN];
    int16_t scales[FROM_FACTS][PLACES]; /* each place sees only itself */
    int16_t guesses[2][PLACES][PLACES]; /* from the upper block, and from the left one */
    OwnRow own[PLACES];
    OutputRows outputs[PLACES]; /* they go on learning as a band is coded */
} JpegBank;

/* A copy, since vectors that straddle cache lines are slow. A logit is an index into `squash`. */
typedef struct JpegModel {
    JpegBank banks[2];
    int16_t halvings[HALVINGS][PLACES][PLACES];
    int16_t first_logits[SCALE_BUCKETS][MEAN_SIZE_BUCKETS][4]; /* zero; the sign; above one, for either sign */
    int16_t size_logits[SCALE_BUCKETS][MEAN_SIZE_BUCKETS][TABLED_EXPONENTS][2][4]; /* by exponent from 1, and sign */
    uint16_t squash[SQUASH_ENTRIES];                                               /* probabilities, in 1/65536 */
    uint8_t dictionary[DICTIONARY_BYTES];                                          /* what JPEG headers usually hold */
    int16_t size_logs[LARGEST + 1];                                                /* derived */
} JpegModel;

enum { SIZE_ONE = 64 };

/* About log2(1 + 4 size), in 1/2048, for a size in 1/SIZE_ONE. */
ALWAYS_INLINE int16_t size_log(int32_t size) { return (int16_t)((log2_q23((float)(size + 16)) >> 12) - 4 * 2048); }

/* `free_aligned` releases it. */
nrq_error jpeg_model_open(JpegModel **model, Arrays *arrays);

#endif
