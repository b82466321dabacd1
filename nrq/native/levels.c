/* Codes the first coefficient of each block, its brightness, against those of its neighbours (formats/universal.md). */
#include <stdlib.h>

#include "common/range_coder.h"
#include "cpu.h"

enum { CONTEXTS = 8, LARGEST_OFFSET = 4095 };

/* A block's level is (centre + offset) * step. Centres lie within 2^14 of 0, and steps are from 1 to 2^16. */
typedef struct {
    int32_t offset, centre, step;
    int32_t predicted; /* whether the offset is coded here; if not, it is given */
    int32_t surprise;  /* set here: the offset less its prediction */
} Level;

static int64_t level_of(const Level *block) { return (int64_t)(block->centre + block->offset) * block->step; }

static int64_t clamp(int64_t value, int64_t low, int64_t high) {
    return value < low ? low : value > high ? high : value;
}

static int64_t nearest_multiple(int64_t value, int64_t step) {
    int64_t magnitude = (llabs(value) + step / 2) / step;
    return value < 0 ? -magnitude : magnitude;
}

/* blocks[count] follow each other in a raster that is `columns` wide. */
NRQ_PRIVATE void nrq_levels_code(RangeCoder *coder, Level *blocks, size_t count, size_t columns) {
    BitModel models[CONTEXTS][MAGNITUDE_MODELS];
    for (int context = 0; context < CONTEXTS; context++) models_reset(models[context], MAGNITUDE_MODELS);
    for (size_t i = 0; i < count; i++) {
        Level *block = blocks + i;
        int64_t left = i ? level_of(block - 1) : 0;
        int64_t above = i > columns ? level_of(block - columns) : left;
        int64_t corner = i > columns ? level_of(block - columns - 1) : left;
        int64_t level = clamp(left + above - corner, left < above ? left : above, left < above ? above : left);
        int64_t guess = clamp(nearest_multiple(level, block->step) - block->centre, -LARGEST_OFFSET, LARGEST_OFFSET);
        block->surprise = block->offset - (int32_t)guess;
        if (!block->predicted) continue;
        int64_t activity = nearest_multiple(llabs(left - corner) + llabs(above - corner), block->step);
        int context = 0;
        while (context < CONTEXTS - 1 && activity >> context) context++;
        int64_t offset = guess + range_code_signed(coder, models[context], block->surprise);
        block->offset = (int32_t)clamp(offset, -LARGEST_OFFSET, LARGEST_OFFSET);
    }
}
