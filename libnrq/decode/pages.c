/* Finds the frames whose last channel is not alpha (formats/container.md, "Pages"). */
#include <stdlib.h>

#include "container.h"

enum { BAND = 1 };

/* Whether the frames' fields are valid. With `frames`, it marks their bands too. */
static bool walk_pages(Reader reader, uint32_t count, Frame *frames) {
    uint64_t values = read_varint(&reader);
    if (values > 2 * (uint64_t)count) return false;
    for (uint64_t i = 0; i < values; i++) read_string(&reader);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t flags = read_varint(&reader), icc = read_varint(&reader), exif = read_varint(&reader);
        if (reader.failed || icc > values || exif > values) return false;
        if (frames && frames[i].info.alpha && flags & BAND)
            frames[i].info.alpha = false, frames[i].info.has_band = true;
    }
    return true;
}

nrq_error read_pages(nrq_decoder *decoder, nrq_bytes body) {
    Unpacked content = {0};
    nrq_error error = unpack(&content, body, (nrq_bytes){0}, MAX_METADATA_BYTES);
    if (!error && walk_pages(reader_of(content.bytes), decoder->info.frames, NULL))
        walk_pages(reader_of(content.bytes), decoder->info.frames, decoder->frames);
    free(content.memory);
    return error == NRQ_ERROR_MEMORY ? error : NRQ_OK;
}
