/* Decodes a tile's indices (formats/lossless.md), writes out the levels that they stand for, and remembers them. */
#include "common/lossless/tile.h"
#include "lossless_deflated.h"
#include "methods.h"

const Sheets *nrq_lossless_sheets(const nrq_codebook *codebook) { return codebook ? &codebook->sheets : NULL; }

/* Inlined once for each size of sample. */
ALWAYS_INLINE void write_channel(const Tile *tile, int channel, Levels levels, Pixels pixels, int sample_bytes) {
    const uint16_t *index = tile->indices + channel;
    for (int y = 0, width = tile->width, stride = tile->stride; y < tile->height; y++) {
        uint8_t *out = pixels.data + y * pixels.row_stride + channel * sample_bytes;
        for (int x = 0; x < width; x++, index += stride, out += pixels.pixel_stride)
            store_sample(out, sample_bytes, levels.values[*index]);
    }
}

static void write_tile(const Tile *tile, const History *history, const Payload *payload) {
    if (tile->plan.mode == UNCHANGED) {
        lossless_copy_pixels(payload->pixels, history->pictures[0].pixels, &payload->layout);
        return;
    }
    if (tile->plan.mode == LZW) {
        int pixel = tile->stride * (int)sizeof *tile->indices;
        Pixels samples = {(uint8_t *)tile->indices, pixel * tile->width, pixel, 2, 2};
        lossless_copy_pixels(payload->pixels, samples, &payload->layout);
        return;
    }
    for (int c = 0; c < tile->stride; c++) {
        if (payload->pixels.sample_bytes == 1)
            write_channel(tile, c, history->levels[c], payload->pixels, 1);
        else
            write_channel(tile, c, history->levels[c], payload->pixels, 2);
    }
}

/* Marks in `copied` the blocks whose middle comes from another picture. */
static void trace_copies(const Tile *tile, uint8_t *copied) {
    const Plan *plan = &tile->plan;
    int32_t columns = blocks_in(tile->width), blocks = blocks_in(tile->height) * columns;
    for (int32_t i = 0; i < plan->copies.count; i++) {
        const Patch *copy = &plan->copies.list[i];
        int32_t right = copy->x + copy->width, bottom = copy->y + copy->height;
        int32_t end = right == tile->width ? columns : blocks_in(right - BLOCK / 2);
        int32_t last = bottom == tile->height ? blocks_in(bottom) : blocks_in(bottom - BLOCK / 2);
        for (int32_t row = blocks_in(copy->y - BLOCK / 2); row < last; row++)
            for (int32_t column = blocks_in(copy->x - BLOCK / 2); column < end; column++)
                copied[row * columns + column] = copy->source != OWN_TILE;
    }
    for (int32_t i = 0; plan->kinds && i < blocks; i++)
        if (plan->kinds[i] != DRAWN_BLOCK) copied[i] = plan->kinds[i] == KEPT_BLOCK;
    if (plan->mode == UNCHANGED) memset(copied, true, (size_t)blocks);
    for (int32_t i = 0; plan->overlay.source && i < blocks; i++)
        copied[i] = !is_inside(plan->overlay.area, i % columns * BLOCK + BLOCK / 2, i / columns * BLOCK + BLOCK / 2);
}

static void fill_trace(const Tile *tile, LosslessTrace *trace) {
    _Static_assert(sizeof trace->bits == sizeof tile->bits, "a trace has every part");
    memcpy(trace->bits, tile->bits, sizeof tile->bits);
    trace->mode = tile->plan.mode;
    if (trace->copied) trace_copies(tile, trace->copied);
}

static bool is_deflated(const Payload *payload) {
    return payload->generation > 1 && payload->size && payload->data[0] == DEFLATED_MARK;
}

static bool follows(const Payload *payload) {
    Coder coder = lossless_decoder(payload->data, payload->size);
    return payload->generation > 1 && !is_deflated(payload) && code_bits(&coder, 1, 0);
}

/* Every value is a level, so that indices are samples. */
static nrq_error read_deflated(const Payload *payload, Tile *tile, History *history) {
    tile->plan.mode = DEFLATED;
    for (Levels *levels = history->levels; levels < history->levels + tile->stride; levels++) {
        levels->top = (1 << history->depth) - 1;
        for (int32_t i = 0; i <= levels->top; i++) levels->values[i] = (uint16_t)i;
    }
    tile->bits[SAMPLES] = 8 * (int64_t)payload->size;
    return lossless_inflate((nrq_bytes){payload->data + 1, payload->size - 1}, &payload->layout, tile->indices);
}

static nrq_error read_coded(const nrq_codebook *codebook, const Payload *payload, Tile *tile, History *history) {
    Coder coder = lossless_decoder(payload->data, payload->size);
    nrq_error error = lossless_code_tile(&coder, tile, &payload->layout, history->levels,
                                         history->count ? history : NULL, nrq_lossless_sheets(codebook));
    lossless_finish(&coder);
    return !error && coder.damaged ? NRQ_ERROR_TILE : error;
}

static nrq_error decode_tile(const nrq_codebook *codebook, const Payload *payload, History *history,
                             LosslessTrace *trace) {
    const Layout *layout = &payload->layout;
    Tile tile = {
        .generation = payload->generation,
        .height = layout->height,
        .width = layout->width,
        .stride = layout->channels,
        .indices = calloc((size_t)layout->height * (size_t)layout->width * layout->channels, sizeof *tile.indices),
        .learnt = history->learnt,
        .simd = payload->simd,
        .first_classes = trace ? trace->classes : NULL,
    };
    if (!tile.indices) return NRQ_ERROR_MEMORY;
    nrq_error error =
        is_deflated(payload) ? read_deflated(payload, &tile, history) : read_coded(codebook, payload, &tile, history);
    if (!error) write_tile(&tile, history, payload);
    if (!error && trace) fill_trace(&tile, trace);
    free(tile.indices);
    free(tile.plan.guides.list);
    free(tile.plan.copies.list);
    free(tile.plan.kinds);
    bool remembers = !error && payload->memory && tile.plan.mode != UNCHANGED;
    return remembers && !lossless_remember(history, layout, payload->pixels) ? NRQ_ERROR_MEMORY : error;
}

/* What a payload that follows would decode to. The memory stays as it is. */
nrq_error nrq_lossless_rehearse(const nrq_codebook *codebook, const Payload *payload) {
    const History *history = lossless_history(payload->memory, &payload->layout);
    History *copy = history ? lossless_borrow_history(history, &payload->layout) : NULL;
    if (!copy) return history ? NRQ_ERROR_MEMORY : NRQ_ERROR_TILE;
    Payload alone = *payload;
    alone.memory = NULL;
    nrq_error error = decode_tile(codebook, &alone, copy, NULL);
    lossless_return_history(copy);
    return error;
}

/* After an error the memory is empty. */
nrq_error nrq_lossless_decode(const nrq_codebook *codebook, const Payload *payload, LosslessTrace *trace) {
    if (!is_valid_layout(&payload->layout)) return NRQ_ERROR_TILE;
    Memory passing = {0}, *memory = payload->memory ? payload->memory : &passing;
    if (!follows(payload) || !lossless_history(memory, &payload->layout)) {
        nrq_memory_clear(memory);
        *memory = (Memory){lossless_new_history(&payload->layout), lossless_free_history};
    }
    nrq_error error = memory->state ? decode_tile(codebook, payload, memory->state, trace) : NRQ_ERROR_MEMORY;
    if (error || !payload->memory || payload->generation == 1) nrq_memory_clear(memory);
    return error;
}
