/* Arguments that the kernels of both of `mixture`'s tables take, over all that a valid file or codebook allows. */
#ifndef NRQ_TESTS_MIXTURE_INPUTS_H
#define NRQ_TESTS_MIXTURE_INPUTS_H

#include "common/mixture/border.h"
#include "decode/codebook.h"
#include "trial.h"

enum { MAX_GAIN = 4095 }; /* formats/mixture.md, 3 */

static inline int8_t *draw_weights(Trial *trial, int count) { return DRAW(trial, int8_t, count, INT8_MIN, INT8_MAX); }
static inline int16_t *draw_within(Trial *trial, int count, int limit) {
    return DRAW(trial, int16_t, count, -limit, limit);
}
static inline int16_t *draw_words(Trial *trial, int count) { return DRAW(trial, int16_t, count, INT16_MIN, INT16_MAX); }

static inline Block draw_block(Trial *trial) {
    Block wide = WIDE_BLOCKS[pick(trial, 0, SHAPES - 1)];
    return pick(trial, 0, 1) ? wide : (Block){.width = wide.height, .height = wide.width};
}

/* The samples from a block's first to its last. */
static inline int extent(Block block, int stride) { return (block.height - 1) * stride + block.width; }

static inline Base draw_base(Trial *trial, Block block) {
    Base base = {.stride = block.width + pick(trial, 0, 17)};
    base.mean = pick(trial, -SAMPLE_LIMIT, SAMPLE_LIMIT);
    if (pick(trial, 0, 2)) base.slope = pick(trial, -SLOPE_LIMIT, SLOPE_LIMIT);
    if (base.slope) {
        base.guide = draw_within(trial, extent(block, base.stride), SAMPLE_LIMIT);
        base.guide_mean = pick(trial, -SAMPLE_LIMIT, SAMPLE_LIMIT);
    }
    return base;
}

/* With only what predicts and rotates a head. */
static inline ClassSet draw_class_set(Trial *trial) {
    ClassSet set = {.classes = 2, .head = 16 << pick(trial, 0, 2)};
    set.rank = set.head < MAX_HEAD && pick(trial, 0, 1) ? MAX_RANK / 2 : MAX_RANK;
    set.prediction = draw_weights(trial, set.classes * set.head * set.rank);
    set.gain = DRAW(trial, int16_t, set.classes *set.head, 0, MAX_GAIN);
    set.rotation = draw_weights(trial, set.classes * set.head * set.head);
    return set;
}

/* For its cosines. */
static inline const Model *builtin_model(void) {
    static nrq_bytes file;
    static nrq_codebook *codebook;
    if (!codebook) {
        file = load_file(MIXTURE_CODEBOOK);
        REQUIRE(!nrq_codebook_open(&codebook, file.data, file.size));
    }
    return codebook->mixture;
}

#endif
