/* A `lossless` payload: its header, each channel's levels, and the choice of mode (formats/lossless.md). */
#include "tile.h"

#include <stdlib.h>

/* The values that a channel's samples may take, in rising order. */
typedef struct {
    int32_t top;
    uint16_t *values; /* room for 2^depth */
} Levels;

static bool is_valid(int32_t height, int32_t width, int32_t channels, int32_t depth) {
    return height > 0 && width > 0 && (int64_t)height * width <= MAX_PIXELS && channels > 0 &&
           channels <= MAX_CHANNELS && depth > 0 && depth <= MAX_DEPTH;
}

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

static Outcome code_stored(Coder *coder, Tile *tile) {
    size_t end = (size_t)tile->height * (size_t)tile->width * (size_t)tile->stride;
    for (const Channel *channel = tile->channels; channel < tile->channels + tile->count; channel++) {
        int bits = bit_length((uint32_t)channel->top);
        for (size_t i = (size_t)channel->offset; i < end && !coder->damaged; i += (size_t)tile->stride) {
            tile->indices[i] = (uint16_t)code_bits(coder, bits, coder->encoding ? tile->indices[i] : 0);
            coder->damaged |= tile->indices[i] > channel->top;
        }
    }
    account_for(tile, coder, SAMPLES);
    return DONE;
}

/* `tolerances` is NULL when decoding. */
static Outcome code_tile(Coder *coder, Tile *tile, int depth, Levels *levels, const int32_t *tolerances) {
    int32_t mode = tile->account.mode = code_bits(coder, 2, tile->account.mode);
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
    if (coder->damaged) return DAMAGED;
    if (tile->count == 0) return DONE;
    if (mode == STORED) return code_stored(coder, tile);
    return mode == FILTERED ? lossless_code_filtered(coder, tile) : lossless_code_matched(coder, tile);
}

/* Lists the `allowed` values in `levels`, and gives each of a channel's samples its index there. */
static void index_channel(const uint16_t *samples, uint16_t *indices, size_t pixels, int stride, int depth,
                          const uint8_t *allowed, Levels *levels, uint16_t *index_of) {
    int32_t count = 0;
    for (int32_t value = 0; value < 1 << depth; value++) {
        index_of[value] = (uint16_t)count;
        if (allowed[value]) levels->values[count++] = (uint16_t)value;
    }
    levels->top = count - 1;
    for (size_t i = 0; i < pixels; i++) indices[i * stride] = index_of[samples[i * stride]];
}

int64_t nrq_lossless_encode(const uint16_t *samples, int32_t height, int32_t width, int32_t channels, int32_t depth,
                            const uint8_t *allowed, const int32_t *tolerances, int32_t mode, int32_t effort,
                            uint8_t *payload, size_t capacity) {
    if (!is_valid(height, width, channels, depth)) return UNSUITED;
    size_t pixels = (size_t)height * (size_t)width, span = (size_t)1 << depth;
    uint16_t *memory = calloc(pixels * channels + span * (channels + 1), sizeof *memory);
    if (!memory) return NO_MEMORY;
    uint16_t *index_of = memory + span * channels, *indices = index_of + span;
    Levels levels[MAX_CHANNELS];
    for (int c = 0; c < channels; c++) {
        levels[c].values = memory + span * c;
        index_channel(samples + c, indices + c, pixels, channels, depth, allowed + span * c, &levels[c], index_of);
    }
    Tile tile = {.height = height, .width = width, .stride = channels, .indices = indices, .effort = effort};
    tile.account.mode = mode;
    Coder coder = lossless_encoder(payload, capacity);
    Outcome outcome = code_tile(&coder, &tile, depth, levels, tolerances);
    free(memory);
    if (outcome == NO_MEMORY || outcome == UNSUITED) return outcome;
    return (int64_t)lossless_finish(&coder);
}

int32_t nrq_lossless_decode(const uint8_t *payload, size_t size, int32_t height, int32_t width, int32_t channels,
                            int32_t depth, uint16_t *samples, Account *account, uint8_t *classes) {
    if (!is_valid(height, width, channels, depth)) return UNSUITED;
    size_t pixels = (size_t)height * (size_t)width, span = (size_t)1 << depth;
    uint16_t *memory = calloc(span * channels, sizeof *memory);
    if (!memory) return NO_MEMORY;
    Levels levels[MAX_CHANNELS];
    for (int c = 0; c < channels; c++) levels[c] = (Levels){.values = memory + span * c};
    Tile tile = {.height = height, .width = width, .stride = channels, .indices = samples, .first_classes = classes};
    Coder coder = lossless_decoder(payload, size);
    Outcome outcome = code_tile(&coder, &tile, depth, levels, NULL);
    lossless_finish(&coder);
    if (outcome == DONE && coder.damaged) outcome = DAMAGED;
    for (int c = 0; c < channels && outcome == DONE; c++)
        for (size_t i = (size_t)c; i < pixels * channels; i += (size_t)channels)
            samples[i] = levels[c].values[levels[c].top ? samples[i] : 0];
    if (account) *account = tile.account;
    free(memory);
    return outcome;
}
