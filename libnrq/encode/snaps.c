/* Chooses and writes the flags of lossy alpha. */
#include "common/snaps.h"

/* A pixel at an extreme must go there. Any other may, where the bits saved are worth the error. */
static bool should_snap(const Snaps *snaps, BitModel model, int side, int wanted, int decoded, double error_bits) {
    if (wanted == snaps->extreme[CLEAR] || wanted == snaps->extreme[OPAQUE]) return wanted == snaps->extreme[side];
    double snapped_error = wanted - snaps->extreme[side], error = wanted - decoded;
    double added_bits = (double)(model_cost(model, true) - model_cost(model, false)) / COST_OF_BIT;
    return added_bits + error_bits * (snapped_error * snapped_error - error * error) < 0;
}

/* `decoded` is snapped in place. `error_bits` is what a unit of squared error is worth. Returns the stream's length, or
 * -1 if it passes `capacity`. */
NRQ_PRIVATE int64_t nrq_snaps_encode(const Layout *layout, const Pixels *original, const Pixels *decoded,
                                     const uint64_t reach[EXTREMES], double error_bits, uint8_t *stream,
                                     size_t capacity) {
    Snaps snaps;
    snaps_start(&snaps, layout, *decoded, reach);
    RangeCoder coder = range_encoder(stream, capacity);
    for (int y = 0; y < snaps.height; y++)
        for (int x = 0; x < snaps.width; x++)
            for (int side = 0; side < EXTREMES; side++) {
                BitModel *model = snap_model(&snaps, side, x, y);
                if (!model) continue;
                int wanted = alpha_at(*original, x, y);
                bool snap = should_snap(&snaps, *model, side, wanted, alpha_at(*decoded, x, y), error_bits);
                if (code_snap(&coder, &snaps, model, side, x, y, snap)) break;
            }
    return range_finish(&coder);
}
