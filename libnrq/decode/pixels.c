/* Fills the caller's buffer with the crop and the format that it asks for. */
#include <stdlib.h>

#include "common/arithmetic.h"
#include "tiles.h"

struct nrq_history {
    const nrq_decoder *decoder;
    TileHistory tiles[MAX_TILES_IN_RUN];
};

/* A request that has been checked. */
typedef struct {
    const Frame *frame;
    nrq_format format;
    Box crop;
    Pixels pixels;
} Target;

static Pixels moved(Pixels pixels, int x, int y) {
    pixels.data += y * pixels.row_stride + x * pixels.pixel_stride;
    return pixels;
}

static nrq_error check_request(const nrq_decoder *decoder, const nrq_request *request, Target *target) {
    if (decoder->info.is_jpeg) return NRQ_ERROR_IS_JPEG;
    if (!mixture_generation(decoder->method_id) && !lossless_generation(decoder->method_id)) return NRQ_ERROR_METHOD;
    if (decoder->info.needs_codebook) return NRQ_ERROR_NEEDS_CODEBOOK;
    if (request->frame >= decoder->info.frames || !request->pixels || (unsigned)request->format > NRQ_RGBA8)
        return NRQ_ERROR_ARGUMENT;
    const Frame *frame = &decoder->frames[request->frame];
    bool whole = !(request->x | request->y | request->width | request->height);
    uint64_t width = whole ? frame->info.width : request->width, height = whole ? frame->info.height : request->height;
    if (!width || !height || request->x + width > frame->info.width || request->y + height > frame->info.height)
        return NRQ_ERROR_ARGUMENT;

    bool rgba = request->format == NRQ_RGBA8;
    Pixels pixels = packed_pixels(request->pixels, (int)width, rgba ? 4 : (int)frame->info.channels,
                                  rgba ? 1 : sample_bytes(&frame->info));
    size_t row = (size_t)pixels.row_stride, stride = request->stride ? request->stride : row;
    if (stride < row || request->size < row || (request->size - row) / stride < height - 1) return NRQ_ERROR_ARGUMENT;
    if (height > 1) pixels.row_stride = (int64_t)stride;
    *target = (Target){frame, request->format, {(int)request->x, (int)request->y, (int)width, (int)height}, pixels};
    return NRQ_OK;
}

static void row_to_rgba(const nrq_frame_info *info, const uint8_t *in, int bytes, uint8_t *out, int count) {
    uint32_t peak = (1u << info->depth) - 1;
    for (int x = 0; x < count; x++, out += 4) {
        uint32_t samples[MAX_CHANNELS] = {0};
        for (uint32_t c = 0; c < info->channels; c++, in += bytes)
            samples[c] = peak == 255 ? *in : (load_sample(in, bytes) * 255u + peak / 2) / peak;
        for (int c = 0; c < 3; c++) {
            uint32_t sample = samples[info->colour == NRQ_GREY ? 0 : c];
            out[c] = (uint8_t)(info->colour == NRQ_CMYK ? ((255 - sample) * (255 - samples[3]) + 127) / 255 : sample);
        }
        out[3] = (uint8_t)(info->alpha ? samples[info->colour] : 255);
    }
}

static void make_opaque(Pixels rgba, Box box) {
    for (int y = 0; y < box.height; y++) memset(moved(rgba, 0, y).data, 255, (size_t)4 * box.width);
}

static Box overlap(Box a, Box b) {
    int x = max(a.x, b.x), y = max(a.y, b.y);
    return (Box){x, y, min(a.x + a.width, b.x + b.width) - x, min(a.y + a.height, b.y + b.height) - y};
}

static nrq_error decode_tile(const nrq_decoder *decoder, const Target *target, uint32_t tile, nrq_history *history) {
    const Frame *frame = target->frame;
    uint32_t number = (uint32_t)(frame - decoder->frames);
    TileHistory *past = history && tile < MAX_TILES_IN_RUN ? &history->tiles[tile] : NULL;
    const nrq_frame_info *info = &frame->info;
    Box box = tile_box(frame, tile), wanted = overlap(box, target->crop);
    if (wanted.width <= 0 || wanted.height <= 0) return NRQ_OK;
    Pixels out = moved(target->pixels, wanted.x - target->crop.x, wanted.y - target->crop.y);
    bool rgba = target->format == NRQ_RGBA8, is_rgb8 = info->colour == NRQ_RGB && info->depth == 8 && !info->has_band;
    if (wanted.width == box.width && wanted.height == box.height && (!rgba || is_rgb8)) {
        if (rgba && !info->alpha) make_opaque(out, box);
        return decode_stored(decoder, number, tile, out, past);
    }

    Pixels stored = packed_pixels(NULL, box.width, (int)info->channels, sample_bytes(info));
    stored.data = malloc((size_t)stored.row_stride * box.height);
    nrq_error error = stored.data ? decode_stored(decoder, number, tile, stored, past) : NRQ_ERROR_MEMORY;
    for (int y = 0; y < wanted.height && !error; y++) {
        const uint8_t *row = moved(stored, wanted.x - box.x, wanted.y - box.y + y).data;
        if (rgba)
            row_to_rgba(info, row, stored.sample_bytes, moved(out, 0, y).data, wanted.width);
        else
            memcpy(moved(out, 0, y).data, row, (size_t)(wanted.width * stored.pixel_stride));
    }
    free(stored.data);
    return error;
}

static nrq_error decode_one(const nrq_decoder *decoder, const nrq_request *request, uint32_t tile,
                            nrq_history *history) {
    Target target;
    nrq_error error = check_request(decoder, request, &target);
    if (error) return error;
    return tile < target.frame->info.tiles ? decode_tile(decoder, &target, tile, history) : NRQ_ERROR_ARGUMENT;
}

static nrq_error decode_all(const nrq_decoder *decoder, const nrq_request *request, nrq_history *history) {
    Target target;
    nrq_error error = check_request(decoder, request, &target);
    for (uint32_t tile = 0; !error && tile < target.frame->info.tiles; tile++)
        error = decode_tile(decoder, &target, tile, history);
    return error;
}

nrq_error nrq_decode(const nrq_decoder *decoder, const nrq_request *request) {
    return decode_all(decoder, request, NULL);
}

nrq_error nrq_decode_tile(const nrq_decoder *decoder, const nrq_request *request, uint32_t tile) {
    return decode_one(decoder, request, tile, NULL);
}

nrq_error nrq_history_open(nrq_history **history, const nrq_decoder *decoder) {
    if (!(*history = calloc(1, sizeof **history))) return NRQ_ERROR_MEMORY;
    (*history)->decoder = decoder;
    return NRQ_OK;
}

nrq_error nrq_history_decode(nrq_history *history, const nrq_request *request) {
    return decode_all(history->decoder, request, history);
}

nrq_error nrq_history_decode_tile(nrq_history *history, const nrq_request *request, uint32_t tile) {
    return decode_one(history->decoder, request, tile, history);
}

void nrq_history_close(nrq_history *history) {
    for (int tile = 0; history && tile < MAX_TILES_IN_RUN; tile++) forget_tile(&history->tiles[tile]);
    free(history);
}
