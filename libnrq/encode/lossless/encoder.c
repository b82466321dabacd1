/* Encodes a tile in the mode that Python asks for. */
#include "fit.h"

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

/* `samples` are packed, each below 2^depth. `allowed` has a row of 2^depth per channel, nonzero at the values that
 * samples may take, and `tolerances` an entry per channel. `size` is the room in `payload`, and becomes the payload's
 * size, which is above that if it did not fit. NRQ_ERROR_TILE: that, or the mode cannot hold these samples. */
NRQ_PRIVATE nrq_error nrq_lossless_encode(const uint16_t *samples, const Layout *layout, const uint8_t *allowed,
                                          const int32_t *tolerances, Mode mode, int effort, bool simd, uint8_t *payload,
                                          size_t *size) {
    if (!is_valid_layout(layout)) return NRQ_ERROR_ARGUMENT;
    int channels = layout->channels, depth = layout->depth;
    size_t pixels = (size_t)layout->height * (size_t)layout->width, span = (size_t)1 << depth;
    uint16_t *memory = calloc(pixels * channels + span * (channels + 1), sizeof *memory);
    if (!memory) return NRQ_ERROR_MEMORY;
    uint16_t *index_of = memory + span * channels, *indices = index_of + span;
    Levels levels[MAX_CHANNELS];
    for (int c = 0; c < channels; c++) {
        levels[c].values = memory + span * c;
        index_channel(samples + c, indices + c, pixels, channels, depth, allowed + span * c, &levels[c], index_of);
    }
    Tile tile = {.height = layout->height,
                 .width = layout->width,
                 .stride = channels,
                 .indices = indices,
                 .mode = mode,
                 .simd = simd,
                 .effort = effort,
                 .fit = lossless_fit};
    Coder coder = lossless_encoder(payload, *size);
    nrq_error error = lossless_code_tile(&coder, &tile, depth, levels, tolerances);
    free(memory);
    if (!error) *size = lossless_finish(&coder);
    return error;
}
