#include "harness.h"

#include "decode/hashes.h"
#include "decode/jpeg/restore.h"

enum {
    MAX_PIXELS = 1 << 15,
    FRAMES_DECODED = 3,
    FRAMES_PLAYED = 8,
    UNWRITTEN = 0xA5,
    MAX_JPEG_BYTES = 1 << 20,
    BANDS_DECODED = 8
};
enum { SIGNATURE_BYTES = 5 };

static struct {
    const char *path;
    nrq_bytes file;
    nrq_codebook *codebook;
} known[] = {
    {.path = MIXTURE_CODEBOOK}, {.path = MIXTURE_V1_CODEBOOK}, {.path = JPEG_CODEBOOK}, {.path = SHEETS_CODEBOOK}};

void open_known_codebooks(void) {
    for (int i = 0; i < COUNT(known); i++) {
        nrq_bytes file = known[i].file = load_file(known[i].path);
        REQUIRE(!nrq_codebook_open_on_base(&known[i].codebook, file.data, file.size, known[0].codebook));
    }
}

const nrq_codebook *known_codebook(const char *id) {
    int i = COUNT(known) - 1;
    while (i && strcmp(nrq_codebook_id(known[i].codebook), id)) i--;
    return known[i].codebook;
}

static nrq_error offer_codebook(nrq_decoder *decoder, const nrq_codebook *given) {
    const nrq_info *info = nrq_decoder_info(decoder);
    if (*info->base_id) return nrq_decoder_use_codebook(decoder, known_codebook(info->base_id));
    return nrq_decoder_use_codebook(decoder, given ? given : known_codebook(info->codebook_id));
}

static size_t pixel_bytes(const nrq_frame_info *info, nrq_format format) {
    return format == NRQ_RGBA8 ? 4 : info->channels * (info->depth > 8 ? 2 : 1);
}

static uint32_t sample_at(const nrq_frame_info *info, const uint8_t *stored, size_t index) {
    return info->depth > 8 ? stored[2 * index] | stored[2 * index + 1] << 8 : stored[index];
}

/* Reads every byte, for the sanitizer to see. */
static void touch(nrq_bytes bytes) { free(copy_of(bytes.data, bytes.size)); }

static void touch_metadata(const nrq_decoder *decoder, bool is_checked) {
    for (nrq_metadata kind = NRQ_ICC; kind <= NRQ_TEXT; kind += 2) {
        nrq_bytes content = nrq_decoder_metadata(decoder, kind), key, value;
        REQUIRE(is_checked || !content.size);
        touch(content);
        while (nrq_next_entry(&content, &key, &value)) touch(key), touch(value);
        REQUIRE(kind < NRQ_PNG_COLOUR || !content.size);
    }
}

static void check_headers(const nrq_decoder *decoder) {
    const nrq_info *info = nrq_decoder_info(decoder);
    REQUIRE(strlen(info->method) && strlen(info->codebook_id) % 16 == 0);
    REQUIRE(info->frames && !nrq_decoder_frame(decoder, info->frames));
    uint64_t pixels = 0;
    for (uint32_t i = 0; i < info->frames; i++) {
        const nrq_frame_info *frame = nrq_decoder_frame(decoder, i);
        REQUIRE(frame->width && frame->height && frame->tiles && frame->depth >= 1 && frame->depth <= 16);
        REQUIRE(frame->channels == frame->colour + (frame->alpha || frame->has_band));
        REQUIRE(!(frame->alpha && frame->has_band));
        REQUIRE(frame->key_frame == i || (i && frame->key_frame == nrq_decoder_frame(decoder, i - 1)->key_frame));
        pixels += (uint64_t)frame->width * frame->height;
    }
    REQUIRE(pixels <= MAX_PIXELS);
}

/* The buffer ends with the last pixel, and rows may have gaps between them. */
static nrq_request random_request(const nrq_frame_info *info, uint32_t frame, uint64_t *random) {
    nrq_request request = {.frame = frame, .width = info->width, .height = info->height};
    if (random_below(random, 2)) {
        request.x = random_below(random, info->width), request.y = random_below(random, info->height);
        request.width = 1 + random_below(random, info->width - request.x);
        request.height = 1 + random_below(random, info->height - request.y);
    }
    request.format = random_below(random, 2) ? NRQ_RGBA8 : NRQ_AS_STORED;
    size_t row = request.width * pixel_bytes(info, request.format);
    request.stride = row + random_below(random, 4);
    request.size = (request.height - 1) * request.stride + row;
    request.pixels = memset(allocate(request.size), UNWRITTEN, request.size);
    return request;
}

static void compare_rgba(const nrq_frame_info *info, const uint8_t *stored, const uint8_t *rgba) {
    uint32_t peak = (1u << info->depth) - 1, scaled[5];
    for (uint32_t c = 0; c < info->channels; c++) scaled[c] = (sample_at(info, stored, c) * 255 + peak / 2) / peak;
    for (int c = 0; c < 3; c++) {
        uint32_t sample = scaled[info->colour == NRQ_GREY ? 0 : c];
        REQUIRE(rgba[c] == (info->colour == NRQ_CMYK ? ((255 - sample) * (255 - scaled[3]) + 127) / 255 : sample));
    }
    REQUIRE(rgba[3] == (info->alpha ? scaled[info->colour] : 255));
}

static void compare_crop(const nrq_frame_info *info, const uint8_t *whole, const nrq_request *crop) {
    size_t stored_bytes = pixel_bytes(info, NRQ_AS_STORED), row_bytes = crop->width * pixel_bytes(info, crop->format);
    for (size_t y = 0; y < crop->height; y++) {
        const uint8_t *stored = whole + ((crop->y + y) * info->width + crop->x) * stored_bytes;
        const uint8_t *row = (const uint8_t *)crop->pixels + y * crop->stride;
        if (crop->format == NRQ_AS_STORED)
            REQUIRE(!memcmp(row, stored, row_bytes));
        else
            for (size_t x = 0; x < crop->width; x++) compare_rgba(info, stored + x * stored_bytes, row + 4 * x);
        for (size_t gap = row_bytes; gap < crop->stride && y + 1 < crop->height; gap++) REQUIRE(row[gap] == UNWRITTEN);
    }
}

/* One decoder gives the whole frame as stored, and the other a crop, by tiles from the last to the first. */
static void decode_twice(const nrq_decoder *first, const nrq_decoder *second, uint32_t frame, uint64_t *random) {
    const nrq_frame_info *info = nrq_decoder_frame(first, frame);
    size_t pixels = (size_t)info->width * info->height, size = pixels * pixel_bytes(info, NRQ_AS_STORED);
    nrq_request whole = {.frame = frame, .pixels = allocate(size), .size = size - 1};
    REQUIRE(nrq_decode(first, &whole) != NRQ_OK);
    whole.size = size;
    nrq_error error = nrq_decode(first, &whole), crop_error = NRQ_OK;
    REQUIRE(error != NRQ_ERROR_ARGUMENT && strlen(nrq_error_message(error)));

    nrq_request crop = random_request(info, frame, random);
    for (uint32_t tile = info->tiles; tile-- && !crop_error;) crop_error = nrq_decode_tile(second, &crop, tile);
    REQUIRE(!crop_error == !error || (error && info->tiles > 1)); /* a crop may miss the damaged tile */
    if (!error) {
        for (size_t i = 0; info->depth % 8 && i < pixels * info->channels; i++)
            REQUIRE(sample_at(info, whole.pixels, i) >> info->depth == 0);
        compare_crop(info, whole.pixels, &crop);
    }
    free(whole.pixels);
    free(crop.pixels);
}

/* A history must give what decoding from the key frame does, whatever was asked of it before. */
static void compare_played(const nrq_decoder *decoder, nrq_history *history, uint32_t frame, uint64_t *random) {
    nrq_request played = random_request(nrq_decoder_frame(decoder, frame), frame, random), alone = played;
    alone.pixels = copy_of(played.pixels, played.size);
    nrq_error error = nrq_history_decode(history, &played);
    REQUIRE(error == nrq_decode(decoder, &alone));
    REQUIRE(error || !memcmp(played.pixels, alone.pixels, played.size));
    free(played.pixels);
    free(alone.pixels);
}

/* In order, with one jump to anywhere. */
static void play(const nrq_decoder *decoder, uint64_t *random) {
    uint32_t frames = nrq_decoder_info(decoder)->frames, count = frames < FRAMES_PLAYED ? frames : FRAMES_PLAYED;
    if (count == 1) return;
    nrq_history *history;
    REQUIRE(!nrq_history_open(&history, decoder));
    for (uint32_t frame = 0, jump = random_below(random, count); frame < count; frame++) {
        compare_played(decoder, history, frame, random);
        if (frame == jump) compare_played(decoder, history, random_below(random, count), random);
    }
    nrq_history_close(history);
}

/* Most mutations spoil the hash, so the two are compared before it is checked. One goes from the last band back. */
static void compare_bands(nrq_jpeg *first, nrq_jpeg *second) {
    uint32_t bands = nrq_jpeg_bands(first), count = bands < BANDS_DECODED ? bands : BANDS_DECODED;
    REQUIRE(bands == nrq_jpeg_bands(second) && nrq_jpeg_decode_band(first, bands) == NRQ_ERROR_ARGUMENT);
    nrq_error errors[BANDS_DECODED];
    for (uint32_t band = 0; band < count; band++) errors[band] = nrq_jpeg_decode_band(first, band);
    for (uint32_t band = count; band--;) REQUIRE(errors[band] == nrq_jpeg_decode_band(second, band));
    nrq_bytes a, b, finished;
    nrq_jpeg_so_far(first, &a), nrq_jpeg_so_far(second, &b);
    REQUIRE(a.size == b.size);
    if (a.size > MAX_JPEG_BYTES) return;
    REQUIRE(!memcmp(a.data, b.data, a.size));
    if (count < bands) return;
    nrq_error error = nrq_jpeg_finish(first, &finished);
    REQUIRE(error ? !finished.size : finished.size == b.size && !memcmp(finished.data, b.data, b.size));
}

static void restore_twice(const nrq_decoder *first, const nrq_decoder *second) {
    nrq_jpeg *a, *b;
    nrq_error error = nrq_jpeg_open(&a, first);
    REQUIRE(!error == !!a && error == nrq_jpeg_open(&b, second));
    REQUIRE((error == NRQ_ERROR_ARGUMENT) == !nrq_decoder_info(first)->is_jpeg);
    if (!error) compare_bands(a, b);
    nrq_jpeg_close(a), nrq_jpeg_close(b);
}

static nrq_decoder *open_file(nrq_bytes file, nrq_settings settings, const nrq_codebook *codebook) {
    nrq_decoder *decoder;
    settings.max_pixels = MAX_PIXELS;
    nrq_error error = nrq_decoder_open(&decoder, file.data, file.size, &settings);
    REQUIRE(!error == !!decoder && strlen(nrq_error_message(error)));
    if (error) return NULL;
    if (nrq_decoder_info(decoder)->needs_codebook) error = offer_codebook(decoder, codebook);
    REQUIRE(nrq_decoder_info(decoder)->needs_codebook == !!error);
    check_headers(decoder);
    touch_metadata(decoder, !settings.leave_packed);
    return decoder;
}

/* Gives a preview, and the file inside it, the checksums that they should have. */
static void mend_preview(uint8_t *data, size_t size) {
    Reader reader = reader_of((nrq_bytes){data, size});
    read_bytes(&reader, SIGNATURE_BYTES);
    read_bytes(&reader, read_varint(&reader) % 2 * ID_BYTES);
    while (reader.remaining && read_varint(&reader) != SECTION_PREVIEW) read_string(&reader);
    Reader body = reader_of(read_string(&reader));
    read_varint(&body), read_varint(&body);
    uint32_t checksum;
    if (body.remaining < 2 * sizeof checksum) return;
    size_t inner = (size_t)(body.next - data), end = inner + body.remaining - 2 * sizeof checksum;
    checksum = crc32_of((nrq_bytes){data + inner, end - inner});
    memcpy(data + end, &checksum, sizeof checksum);
    checksum = crc32_of((nrq_bytes){data, end + sizeof checksum});
    memcpy(data + end + sizeof checksum, &checksum, sizeof checksum);
}

/* Feeds it only the bytes that it asks for, and demands the answer that the whole file gets. */
static void exercise_preview(nrq_bytes file, const nrq_codebook *codebook, uint64_t *random) {
    if (file.size < SIGNATURE_BYTES) return; /* it would ask for all of these first, and never see the wrong ones */
    nrq_settings settings = {.max_pixels = MAX_PIXELS};
    nrq_decoder *decoder;
    nrq_preview preview = {0};
    nrq_error error = NRQ_ERROR_NEEDS_MORE;
    while (error == NRQ_ERROR_NEEDS_MORE && preview.size <= file.size) {
        size_t size = preview.size;
        uint8_t *start = copy_of(file.data, size);
        error = nrq_decoder_open_preview(&decoder, &preview, start, size, &settings);
        REQUIRE(!error == !!decoder && (error != NRQ_ERROR_NEEDS_MORE || preview.size > size));
        REQUIRE(error || preview.size == size);
        nrq_decoder_close(decoder);
        free(start);
    }
    REQUIRE(error == nrq_decoder_open_preview(&decoder, &preview, file.data, file.size, &settings));
    if (error) return;
    offer_codebook(decoder, codebook);
    check_headers(decoder);
    touch_metadata(decoder, true);
    decode_twice(decoder, decoder, 0, random);
    nrq_decoder_close(decoder);
}

void exercise_file(uint8_t *data, size_t size, const nrq_codebook *codebook) {
    uint32_t choices = 0;
    if (size >= sizeof choices) {
        size_t end = size - sizeof choices;
        memcpy(&choices, data + end, sizeof choices);
        mend_preview(data, end);
        uint32_t checksum = crc32_of((nrq_bytes){data, end});
        memcpy(data + end, &checksum, sizeof checksum);
    }
    nrq_bytes file = {data, size};
    uint64_t random = choices;
    bool portable = random_below(&random, 2);
    nrq_decoder *packed = open_file(file, (nrq_settings){.leave_packed = true}, codebook);
    nrq_decoder *first = open_file(file, (nrq_settings){.portable = portable}, codebook);
    nrq_decoder *second = first ? open_file(file, (nrq_settings){.portable = !portable}, codebook) : NULL;
    REQUIRE(!first || (packed && second));
    for (uint32_t frame = 0; first && frame < FRAMES_DECODED && nrq_decoder_frame(first, frame); frame++)
        decode_twice(first, second, frame, &random);
    if (first) play(first, &random), restore_twice(first, second);
    exercise_preview(file, codebook, &random);
    nrq_decoder_close(packed);
    nrq_decoder_close(first);
    nrq_decoder_close(second);
}
