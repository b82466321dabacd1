/* A `lossless` payload: its header, each channel's levels, and the order of its parts (formats/lossless.md). */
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

static bool are_same_levels(const Levels *a, const Levels *b, int channels) {
    for (int c = 0; c < channels; c++)
        if (a[c].top != b[c].top || memcmp(a[c].values, b[c].values, (a[c].top + 1) * sizeof *a->values)) return false;
    return true;
}

/* `earlier` is NULL, or the levels of the frame before. Models are of indices, and so last as long as the levels. */
static void code_channels(Coder *coder, Tile *tile, int depth, Levels *levels, const Levels *earlier, bool filters) {
    bool same = earlier && code_bits(coder, 1, coder->encoding && are_same_levels(levels, earlier, tile->stride));
    if (!same) lossless_forget(tile->learnt);
    for (int i = 0; i < tile->stride; i++) {
        int offset = tile->stride >= 3 && i < 2 ? 1 - i : i; /* green first: it says most about the others */
        if (!same) {
            if (!coder->encoding) levels[offset].top = 0;
            code_levels(coder, &levels[offset], depth);
        }
        Channel channel = {.offset = offset, .top = levels[offset].top};
        if (channel.top == 0) continue;
        int32_t tolerance = tile->tolerances[offset];
        if (filters && code_bits(coder, 1, tolerance > 0)) channel.tolerance = code_bits(coder, depth, tolerance);
        tile->channels[tile->count++] = channel;
    }
}

static bool has_block(const Tile *tile, BlockKind kind) {
    if (!tile->plan.kinds) return kind == (tile->plan.mode == FILTERED ? FILTERED_BLOCK : DRAWN_BLOCK);
    return memchr(tile->plan.kinds, kind, (size_t)blocks_in(tile->height) * blocks_in(tile->width));
}

static nrq_error code_blocks(Coder *coder, Tile *tile) {
    nrq_error error = has_block(tile, FILTERED_BLOCK) ? lossless_code_filtered(coder, tile) : NRQ_OK;
    if (error || coder->damaged || !has_block(tile, DRAWN_BLOCK)) return error;
    return tile->plan.mode == FILTERED ? NRQ_ERROR_TILE : lossless_code_drawn(coder, tile);
}

nrq_error lossless_code_tile(Coder *coder, Tile *tile, const Layout *layout, Levels *levels, const History *history,
                             const Sheets *sheets) {
    Plan *plan = &tile->plan;
    bool second = tile->generation > 1;
    plan->follows = second && code_bits(coder, 1, plan->follows);
    if (plan->follows && !history) return NRQ_ERROR_TILE;
    if (!plan->follows) history = NULL;
    plan->mode = code_bits(coder, second ? 3 : 2, plan->mode);
    if (plan->mode == LZW) return lossless_code_lzw(coder, tile, layout, history);
    if (plan->mode >= UNCHANGED)
        return plan->mode == UNCHANGED && holds_like(history, 0, layout) ? NRQ_OK : NRQ_ERROR_TILE;
    bool planned = second && plan->mode != STORED;
    bool has_kinds = planned && code_bits(coder, 1, plan->kinds != NULL);
    code_channels(coder, tile, layout->depth, levels, history ? history->levels : NULL,
                  plan->mode == FILTERED || has_kinds);
    account_for(tile, coder, HEADER);
    if (coder->damaged) return NRQ_ERROR_TILE;
    if (tile->count == 0) return NRQ_OK;
    if (plan->mode == STORED) return code_stored(coder, tile);
    Source sources[SOURCES];
    lossless_list_sources(sources, layout, history, sheets);
    nrq_error error = planned ? lossless_code_plan(coder, tile, has_kinds, sources, levels, layout->depth) : NRQ_OK;
    if (!error) error = code_blocks(coder, tile);
    free(tile->guide);
    free(tile->origins);
    return error;
}
