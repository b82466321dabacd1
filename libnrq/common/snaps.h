/* The flags that snap lossy alpha to fully clear or fully opaque (formats/container.md, "Alpha"), in both directions.
 */
#ifndef NRQ_SNAPS_H
#define NRQ_SNAPS_H

#include "common/payload.h"
#include "common/range_coder.h"

enum { CLEAR, OPAQUE, EXTREMES };
enum { DISTANCE_CLASSES = 6, WEIGHTS_BEHIND = 7, COUNTS_AHEAD = 3 };

typedef struct {
    Pixels alpha; /* snapped up to the pixel at hand, and as `mixture` left it from there on */
    int width, height, depth;
    int extreme[EXTREMES];
    uint64_t reach[EXTREMES]; /* no sample that is further from an extreme has a flag for it */
    BitModel models[EXTREMES][DISTANCE_CLASSES][WEIGHTS_BEHIND][COUNTS_AHEAD];
} Snaps;

static inline void snaps_start(Snaps *snaps, const Layout *layout, Pixels alpha, const uint64_t reach[EXTREMES]) {
    static const uint16_t PRIORS[WEIGHTS_BEHIND] = {1024, 8192, 16384, 32768, 49152, 57344, 64512};
    *snaps = (Snaps){.alpha = alpha, .width = layout->width, .height = layout->height, .depth = layout->depth};
    snaps->extreme[OPAQUE] = (1 << layout->depth) - 1;
    for (int side = 0; side < EXTREMES; side++) {
        snaps->reach[side] = reach[side];
        for (int distance = 0; distance < DISTANCE_CLASSES; distance++)
            for (int behind = 0; behind < WEIGHTS_BEHIND; behind++)
                for (int ahead = 0; ahead < COUNTS_AHEAD; ahead++)
                    snaps->models[side][distance][behind][ahead] = model_from_prior(PRIORS[behind], 2);
    }
}

static inline uint8_t *sample_at(Pixels pixels, int x, int y) {
    return pixels.data + y * pixels.row_stride + x * pixels.pixel_stride;
}

static inline int alpha_at(Pixels pixels, int x, int y) {
    return load_sample(sample_at(pixels, x, y), pixels.sample_bytes);
}

static inline bool is_at_extreme(const Snaps *snaps, int side, int x, int y) {
    bool inside = x >= 0 && y >= 0 && x < snaps->width && y < snaps->height;
    return inside && alpha_at(snaps->alpha, x, y) == snaps->extreme[side];
}

/* The model of a pixel's flag for one extreme, or NULL if it has none. */
static inline BitModel *snap_model(Snaps *snaps, int side, int x, int y) {
    int sample = alpha_at(snaps->alpha, x, y);
    uint32_t distance = (uint32_t)(side == CLEAR ? sample : snaps->extreme[OPAQUE] - sample);
    if (!distance || distance > snaps->reach[side]) return NULL;
    int class = 0;
    for (uint32_t rest = (distance - 1) >> (snaps->depth - 8); rest && class < DISTANCE_CLASSES - 1; rest /= 2)
        class ++;
    int behind = 2 * (is_at_extreme(snaps, side, x - 1, y) + is_at_extreme(snaps, side, x, y - 1)) +
                 is_at_extreme(snaps, side, x - 1, y - 1) + is_at_extreme(snaps, side, x + 1, y - 1);
    int ahead = is_at_extreme(snaps, side, x + 1, y) + is_at_extreme(snaps, side, x, y + 1);
    return &snaps->models[side][class][behind][ahead];
}

/* Codes one flag, and obeys it. */
static inline bool code_snap(RangeCoder *coder, Snaps *snaps, BitModel *model, int side, int x, int y, bool snap) {
    snap = range_code_bit(coder, model, snap);
    if (snap) store_sample(sample_at(snaps->alpha, x, y), snaps->alpha.sample_bytes, (uint16_t)snaps->extreme[side]);
    return snap;
}

#endif
