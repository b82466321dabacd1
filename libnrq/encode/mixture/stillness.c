/* Keeps still areas from shimmering. */
#include "motion_search.h"

/* A mean squared error, in steps, that this frame would leave too. A tilt allows more in fine detail. */
static float usual_error(const Plane *plane) { return plane->tilted ? 4 : 1; }

void hold_still(Encoder *encoder) {
    const Tile *tile = &encoder->tile;
    const EarlierFrame *frame = tile->references->before;
    if (frame->width != tile->header.width || frame->height != tile->header.height) return;
    const Plane *plane = encoder->plane, *before = &frame->planes[plane - tile->planes];
    const uint8_t *unchanged = encoder->request.unchanged;
    float most_bits = usual_error(plane) * STILL_SIDE * STILL_SIDE * encoder->request.error_bits;
    for (int y = 0; y < round_up(frame->height, ROOT); y += STILL_SIDE)
        for (int x = 0; x < round_up(frame->width, ROOT); x += STILL_SIDE) {
            bool *held = &encoder->held[y / STILL_SIDE][x / STILL_SIDE];
            *held = false;
            if (!*unchanged++) continue;
            BlockContext context;
            context.block = (Block){x, y, STILL_SIDE, STILL_SIDE},
            context.step = block_step(tile, plane, context.block);
            Matrix decoded = {sample_at(before, x, y), before->stride};
            bool is_inside = x < frame->width && y < frame->height;
            if (is_inside && error_against(encoder, &context, context.block, decoded) > most_bits) continue;
            *held = true;
            for (int row = y; row < y + STILL_SIDE; row++)
                memcpy(encoder->source + row * plane->stride + x, sample_at(before, x, row),
                       STILL_SIDE * sizeof *encoder->source);
        }
}

bool is_held(const Encoder *encoder, Block block) {
    for (int y = block.y; y < block.y + block.height; y += STILL_SIDE)
        for (int x = block.x; x < block.x + block.width; x += STILL_SIDE)
            if (!encoder->held[y / STILL_SIDE][x / STILL_SIDE]) return false;
    return true;
}
