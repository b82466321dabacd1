/* Decodes an alpha payload that starts with its kind (formats/container.md, "Alpha"). */
#include "common/snaps.h"
#include "methods.h"

enum { ALPHA_EXACT, ALPHA_LOSSY };

static Payload rest_of(const Payload *whole, Reader reader) {
    Payload rest = *whole;
    rest.data = reader.next, rest.size = reader.remaining;
    return rest;
}

static void read_snaps(const Payload *payload, const uint64_t reach[EXTREMES], nrq_bytes flags) {
    Snaps snaps;
    snaps_start(&snaps, &payload->layout, payload->pixels, reach);
    RangeCoder coder = range_decoder(flags.data, flags.size);
    for (int y = 0; y < snaps.height; y++)
        for (int x = 0; x < snaps.width; x++)
            for (int side = 0; side < EXTREMES; side++) {
                BitModel *model = snap_model(&snaps, side, x, y);
                if (model && code_snap(&coder, &snaps, model, side, x, y, false)) break;
            }
}

static nrq_error decode_lossy(const nrq_codebook *codebook, const Payload *payload, Reader reader) {
    uint64_t reach[EXTREMES];
    for (int side = 0; side < EXTREMES; side++) reach[side] = read_varint(&reader);
    nrq_bytes flags = read_string(&reader);
    if (reader.failed || payload->layout.depth < 8) return NRQ_ERROR_TILE;
    Payload grey = rest_of(payload, reader);
    grey.layout.low = 0, grey.layout.high = (1 << grey.layout.depth) - 1;
    grey.generation = mixture_generation(METHOD_MIXTURE);
    nrq_error error = nrq_mixture_decode(codebook, &grey, NULL);
    if (!error && (reach[CLEAR] || reach[OPAQUE])) read_snaps(payload, reach, flags);
    return error;
}

nrq_error nrq_alpha_decode(const nrq_codebook *codebook, const Payload *payload) {
    Reader reader = reader_of((nrq_bytes){payload->data, payload->size});
    uint8_t kind = read_byte(&reader);
    if (reader.failed || !is_valid_layout(&payload->layout) || payload->layout.channels != 1) return NRQ_ERROR_TILE;
    if (kind == ALPHA_LOSSY) return decode_lossy(codebook, payload, reader);
    if (kind != ALPHA_EXACT) return NRQ_ERROR_TILE;
    Payload exact = rest_of(payload, reader);
    exact.generation = lossless_generation(METHOD_LOSSLESS);
    return nrq_lossless_decode(codebook, &exact, NULL);
}
