/* formats/container.md, "Parts", and formats/references.md, "Runs of frames". */
#include "tiles.h"

#include <stdlib.h>

#include "methods.h"

Box tile_box(const Frame *frame, uint32_t tile) {
    uint32_t column = tile % frame->columns, row = tile / frame->columns;
    uint32_t left = tile_edge(frame->info.width, frame->columns, column),
             top = tile_edge(frame->info.height, frame->rows, row);
    uint32_t right = tile_edge(frame->info.width, frame->columns, column + 1);
    uint32_t bottom = tile_edge(frame->info.height, frame->rows, row + 1);
    return (Box){(int)left, (int)top, (int)(right - left), (int)(bottom - top)};
}

/* A `colour` method codes shallow pictures at 8 bits. */
static void narrow_samples(const Payload *payload, int depth) {
    for (int y = 0; y < payload->layout.height; y++)
        for (int x = 0; x < payload->layout.width; x++) {
            uint8_t *pixel = payload->pixels.data + y * payload->pixels.row_stride + x * payload->pixels.pixel_stride;
            for (int c = 0; c < payload->layout.channels; c++)
                pixel[c] = (uint8_t)((pixel[c] * ((1 << depth) - 1) + 127) / 255);
        }
}

static nrq_error decode_payload(const nrq_decoder *decoder, Payload payload, bool is_alpha) {
    if (is_alpha && decoder->method_id == METHOD_MIXTURE) return nrq_alpha_decode(decoder->codebook, &payload);
    if (is_alpha || lossless_generation(decoder->method_id)) {
        payload.generation = decoder->method_id == METHOD_LOSSLESS ? 2 : 1;
        return nrq_lossless_decode(decoder->codebook, &payload, NULL);
    }
    int depth = payload.layout.depth;
    payload.generation = mixture_generation(decoder->method_id);
    if (depth < 8) payload.layout.depth = 8, payload.layout.high = 255;
    nrq_error error = nrq_mixture_decode(decoder->codebook, &payload, NULL);
    if (depth < 8 && !error) narrow_samples(&payload, depth);
    return error;
}

/* `memories` has one for each group, or is NULL. */
static nrq_error decode_groups(const nrq_decoder *decoder, const Frame *frame, uint32_t tile, Pixels pixels,
                               Memory *memories) {
    Box box = tile_box(frame, tile);
    int depth = (int)frame->info.depth;
    nrq_error error = NRQ_OK;
    for (int i = 0; i < frame->group_count && !error; i++) {
        Group group = frame->groups[i];
        nrq_bytes bytes = frame->payloads[tile * frame->parts + i];
        Payload payload = {
            .data = bytes.data,
            .size = bytes.size,
            .layout = {box.width, box.height, group.count, depth, frame->low, frame->high, box.x, box.y, group.first,
                       frame->info.colour},
            .pixels = pixels,
            .simd = !decoder->settings.portable,
            .memory = memories ? &memories[i] : NULL,
        };
        if (group.is_alpha) payload.layout.low = 0, payload.layout.high = (1 << depth) - 1;
        payload.pixels.data += group.first * pixels.sample_bytes;
        error = decode_payload(decoder, payload, group.is_alpha);
    }
    return error;
}

/* Decodes a frame's tile only for what it leaves. */
static nrq_error pass_through(const nrq_decoder *decoder, const Frame *frame, uint32_t tile, Memory *memories) {
    Box box = tile_box(frame, tile);
    Pixels unseen = packed_pixels(NULL, box.width, (int)frame->info.channels, sample_bytes(&frame->info));
    if (!(unseen.data = malloc((size_t)unseen.row_stride * box.height))) return NRQ_ERROR_MEMORY;
    nrq_error error = decode_groups(decoder, frame, tile, unseen, memories);
    free(unseen.data);
    return error;
}

void forget_tile(TileHistory *history) {
    for (int i = 0; i < MAX_GROUPS; i++) nrq_memory_clear(&history->memories[i]);
    history->next = 0;
}

nrq_error decode_stored(const nrq_decoder *decoder, uint32_t number, uint32_t tile, Pixels pixels,
                        TileHistory *history) {
    const Frame *frame = &decoder->frames[number];
    uint32_t key = frame->info.key_frame;
    bool goes_on = history && number + 1 < decoder->info.frames && frame[1].follows;
    TileHistory own = {0};
    if (!history) history = &own;
    if (history->next <= key || history->next > number) forget_tile(history), history->next = key;

    nrq_error error = NRQ_OK;
    for (; history->next < number && !error; history->next++)
        error = pass_through(decoder, &decoder->frames[history->next], tile, history->memories);
    if (!error)
        error = decode_groups(decoder, frame, tile, pixels, frame->follows || goes_on ? history->memories : NULL);
    history->next++;
    if (error || !goes_on) forget_tile(history);
    return error;
}
