/* A `lossless` payload: its header, each channel's levels, and the choice of mode (formats/lossless.md). */
#include "tile.h"

static void code_levels(Coder *coder, Levels *levels, int depth) {
    uint16_t *values = levels->values;
    values[0] = (uint16_t)code_bits(coder, depth, values[0]);
    bool varies = code_bits(coder, 1, levels->top > 0);
    if (!varies) return;
    int32_t top = levels->top = code_bits(coder, depth, levels->top - 1) + 1;
    bool has_gaps = code_bits(coder, 1, coder->encoding && values[top] - values[0] > top);
    TokenModel model;
    lossless_start_model(&model, 128, 2);
    int32_t gap = 0;
    FlagModel same_gap = {0};
    for (int32_t i = 1; i <= top && !coder->damaged; i++) {
        int32_t wanted = coder->encoding ? values[i] - values[i - 1] - 1 : 0;
        if (has_gaps && !code_flag(coder, &same_gap, wanted == gap)) gap = code_number(coder, &model, wanted);
        int32_t value = values[i - 1] + 1 + gap;
        if (value >> depth)
            coder->damaged = true;
        else
            values[i] = (uint16_t)value;
    }
}

static nrq_error code_stored(Coder *coder, Tile *tile) {
    size_t end = (size_t)tile->height * (size_t)tile->width * (size_t)tile->stride;
    for (const Channel *channel = tile->channels; channel < tile->channels + tile->count; channel++) {
        int bits = bit_length((uint32_t)channel->top);
        for (size_t i = (size_t)channel->offset; i < end && !coder->damaged; i += (size_t)tile->stride) {
            tile->indices[i] = (uint16_t)code_bits(coder, bits, coder->encoding ? tile->indices[i] : 0);
            coder->damaged |= tile->indices[i] > channel->top;
        }
    }
    account_for(tile, coder, SAMPLES);
    return NRQ_OK;
}

nrq_error lossless_code_tile(Coder *coder, Tile *tile, int depth, Levels *levels, const int32_t *tolerances) {
    Mode mode = tile->mode = code_bits(coder, 2, tile->mode);
    for (int i = 0; i < tile->stride; i++) {
        int offset = tile->stride >= 3 && i < 2 ? 1 - i : i; /* green first: it says most about the others */
        code_levels(coder, &levels[offset], depth);
        Channel channel = {.offset = offset, .top = levels[offset].top};
        if (channel.top == 0) continue;
        int32_t tolerance = tolerances ? tolerances[offset] : 0;
        if (mode == FILTERED && code_bits(coder, 1, tolerance > 0))
            channel.tolerance = code_bits(coder, depth, tolerance);
        tile->channels[tile->count++] = channel;
    }
    account_for(tile, coder, HEADER);
    if (coder->damaged) return NRQ_ERROR_TILE;
    if (tile->count == 0) return NRQ_OK;
    if (mode == STORED) return code_stored(coder, tile);
    return mode == FILTERED ? lossless_code_filtered(coder, tile) : lossless_code_matched(coder, tile);
}
