/* Opens the preview from the start of a file (formats/container.md, "Preview"). */
#include <stdlib.h>
#include <string.h>

#include "container.h"
#include "hashes.h"

enum { MAX_PREVIEW_SIDE = 1024, SIGNATURE_BYTES = 5, CHECKSUM_BYTES = 4 };

typedef struct {
    nrq_bytes colour[SECTION_TYPES]; /* the bodies of the sections that come before the preview, by type */
    nrq_bytes body;
} Start;

/* With NRQ_ERROR_NEEDS_MORE, this and the next three say how many bytes are `missing`, at the least. */
static nrq_error take(Reader *reader, uint64_t count, nrq_bytes *bytes, uint64_t *missing) {
    if (count > reader->remaining) return *missing = count - reader->remaining, NRQ_ERROR_NEEDS_MORE;
    *bytes = read_bytes(reader, count);
    return NRQ_OK;
}

static nrq_error take_varint(Reader *reader, uint64_t *value, uint64_t *missing) {
    size_t length = 0;
    while (length < reader->remaining && length < MAX_VARINT_BYTES && reader->next[length] >= 0x80) length++;
    if (length == reader->remaining && length < MAX_VARINT_BYTES) return *missing = 1, NRQ_ERROR_NEEDS_MORE;
    *value = read_varint(reader);
    return reader->failed ? NRQ_ERROR_NO_PREVIEW : NRQ_OK;
}

static nrq_error skip_header(Reader *reader, uint64_t *missing) {
    size_t size = reader->remaining;
    nrq_error error = size ? read_signature(reader, "\x89NRQ") : NRQ_ERROR_CHECKSUM;
    if (error == NRQ_ERROR_CHECKSUM) return *missing = SIGNATURE_BYTES - size, NRQ_ERROR_NEEDS_MORE;
    uint64_t coding = 0;
    nrq_bytes codebook_id;
    if (!error) error = take_varint(reader, &coding, missing);
    return error ? error : take(reader, coding % 2 ? ID_BYTES : 0, &codebook_id, missing);
}

static nrq_error find_section(Reader reader, Start *start, uint64_t *missing) {
    nrq_error error = skip_header(&reader, missing);
    while (!error && !start->body.data) {
        uint64_t type, length;
        if ((error = take_varint(&reader, &type, missing))) break;
        bool is_colour = (type == NRQ_ICC || type == NRQ_PNG_COLOUR) && !start->colour[type].data;
        if (!is_colour && type != SECTION_PREVIEW) return NRQ_ERROR_NO_PREVIEW;
        if ((error = take_varint(&reader, &length, missing))) break;
        if (length > MAX_METADATA_BYTES) return NRQ_ERROR_NO_PREVIEW;
        error = take(&reader, length, is_colour ? &start->colour[type] : &start->body, missing);
    }
    return error;
}

/* Gives the inner file. */
static bool read_body(const uint8_t *file, nrq_bytes body, nrq_preview *preview, nrq_bytes *inner) {
    if (body.size < CHECKSUM_BYTES) return false;
    body.size -= CHECKSUM_BYTES;
    nrq_bytes covered = {file, (size_t)(body.data + body.size - file)};
    uint32_t checksum;
    memcpy(&checksum, file + covered.size, sizeof checksum);
    Reader reader = reader_of(body);
    uint64_t width = read_varint(&reader), height = read_varint(&reader);
    *inner = read_rest(&reader);
    if (checksum != crc32_of(covered) || reader.failed || width > MAX_SIDE || height > MAX_SIDE) return false;
    *preview = (nrq_preview){covered.size + CHECKSUM_BYTES, (uint32_t)width, (uint32_t)height};
    return true;
}

static bool is_small_version(const nrq_decoder *decoder, const nrq_preview *preview) {
    const nrq_frame_info *frame = &decoder->frames[0].info;
    return decoder->info.frames == 1 && !decoder->info.is_jpeg && frame->width <= preview->full_width &&
           frame->height <= preview->full_height && frame->width <= MAX_PREVIEW_SIDE &&
           frame->height <= MAX_PREVIEW_SIDE;
}

static nrq_error inherit_colour(nrq_decoder *decoder, Start *start) {
    for (int type = 0; type < SECTION_TYPES; type++)
        if (start->colour[type].data) free(decoder->sections[type].memory), decoder->sections[type] = (Unpacked){0};
    return read_metadata(decoder, start->colour);
}

static nrq_error open_inner(nrq_decoder **decoder, nrq_preview *preview, const uint8_t *file, Start *start,
                            const nrq_settings *settings) {
    nrq_bytes inner;
    if (!read_body(file, start->body, preview, &inner)) return NRQ_ERROR_NO_PREVIEW;
    nrq_error error = nrq_decoder_open(decoder, inner.data, inner.size, settings);
    if (!error && !is_small_version(*decoder, preview)) error = NRQ_ERROR_NO_PREVIEW;
    if (!error && !(*decoder)->settings.leave_packed) error = inherit_colour(*decoder, start);
    bool is_callers_matter = error == NRQ_ERROR_MEMORY || error == NRQ_ERROR_TOO_MANY_PIXELS;
    return !error || is_callers_matter ? error : NRQ_ERROR_NO_PREVIEW;
}

nrq_error nrq_decoder_open_preview(nrq_decoder **decoder, nrq_preview *preview, const void *data, size_t size,
                                   const nrq_settings *settings) {
    *decoder = NULL;
    Start start = {0};
    uint64_t missing = 0;
    nrq_error error = find_section(reader_of((nrq_bytes){data, size}), &start, &missing);
    if (!error) error = open_inner(decoder, preview, data, &start, settings);
    if (!error) return NRQ_OK;
    nrq_decoder_close(*decoder), *decoder = NULL;
    *preview = (nrq_preview){.size = error == NRQ_ERROR_NEEDS_MORE ? size + (size_t)missing : 0};
    return error;
}
