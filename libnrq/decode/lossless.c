/* Decodes a tile's indices (formats/lossless.md), and writes out the levels that they stand for. */
#include "common/lossless/tile.h"
#include "methods.h"

/* Inlined once for each size of sample. */
ALWAYS_INLINE void write_channel(const Tile *tile, int channel, Levels levels, Pixels pixels, int sample_bytes) {
    const uint16_t *index = tile->indices + channel;
    for (int y = 0, width = tile->width, stride = tile->stride; y < tile->height; y++) {
        uint8_t *out = pixels.data + y * pixels.row_stride + channel * sample_bytes;
        for (int x = 0; x < width; x++, index += stride, out += pixels.pixel_stride)
            store_sample(out, sample_bytes, levels.values[*index]);
    }
}

nrq_error nrq_lossless_decode(const nrq_codebook *codebook, const Payload *payload, LosslessTrace *trace) {
    (void)codebook;
    const Layout *layout = &payload->layout;
    if (!is_valid_layout(layout)) return NRQ_ERROR_TILE;
    size_t span = (size_t)1 << layout->depth, pixels = (size_t)layout->height * (size_t)layout->width;
    uint16_t *memory = calloc((span + pixels) * layout->channels, sizeof *memory);
    if (!memory) return NRQ_ERROR_MEMORY;
    Levels levels[MAX_CHANNELS];
    for (int c = 0; c < layout->channels; c++) levels[c] = (Levels){.values = memory + span * c};
    Tile tile = {
        .height = layout->height,
        .width = layout->width,
        .stride = layout->channels,
        .indices = memory + span * layout->channels,
        .simd = payload->simd,
        .first_classes = trace ? trace->classes : NULL,
    };
    Coder coder = lossless_decoder(payload->data, payload->size);
    nrq_error error = lossless_code_tile(&coder, &tile, layout->depth, levels, NULL);
    lossless_finish(&coder);
    if (!error && coder.damaged) error = NRQ_ERROR_TILE;
    for (int c = 0; c < layout->channels && !error; c++) {
        if (payload->pixels.sample_bytes == 1)
            write_channel(&tile, c, levels[c], payload->pixels, 1);
        else
            write_channel(&tile, c, levels[c], payload->pixels, 2);
    }
    if (trace) {
        _Static_assert(sizeof trace->bits == sizeof tile.bits, "a trace has every part");
        memcpy(trace->bits, tile.bits, sizeof tile.bits);
        trace->mode = tile.mode;
    }
    free(memory);
    return error;
}
