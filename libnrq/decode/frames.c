/* Reads the frames' headers, holds them to the limits, and finds their payloads (formats/container.md). */
#include <stdlib.h>

#include "container.h"

enum { MAX_TILES = 1 << 18, MAX_RUN = 256 };

/* Each tile of a run keeps megabytes of models, however small it is. */
enum { FREE_TILES_IN_RUN = 8, PIXELS_PER_TILE_IN_RUN = 1 << 19 };

/* A file pays for the work that it asks for: one byte for so many samples, beyond those that come free. */
enum { FREE_SAMPLES = 1 << 26, SAMPLES_PER_BYTE = 1 << 13, FOLLOWER_DISCOUNT = 8 };

enum { DEPTH_MASK = 0x0F, COLOUR_SHIFT = 4, HAS_ALPHA = 0x40, IS_SIGNED = 0x80 }; /* in `sample_format` */
enum { PARTS_MASK = 0x07, IS_TILED = 0x08, IS_TIMED = 0x10, FOLLOWS = 0x20 };     /* in `frame_flags` */

bool take_sample_format(nrq_frame_info *info, int format) {
    static const nrq_colour COLOURS[] = {NRQ_GREY, NRQ_RGB, NRQ_CMYK};
    int colour = format >> COLOUR_SHIFT & 3;
    if (colour == 3) return false;
    info->depth = (format & DEPTH_MASK) + 1;
    info->colour = COLOURS[colour];
    info->alpha = format & HAS_ALPHA, info->is_signed = format & IS_SIGNED;
    info->channels = info->colour + info->alpha;
    return true;
}

static nrq_error read_frame_header(Frame *frame, bool may_follow) {
    Reader *reader = &frame->body;
    nrq_frame_info *info = &frame->info;
    uint64_t width = read_varint(reader), height = read_varint(reader);
    frame->sample_format = read_byte(reader);
    int flags = read_byte(reader), known_flags = PARTS_MASK | IS_TILED | IS_TIMED | (may_follow ? FOLLOWS : 0);
    if (!take_sample_format(info, frame->sample_format) || flags & ~known_flags) return NRQ_ERROR_TOO_NEW;
    uint64_t columns = 1, rows = 1, peak = (1u << info->depth) - 1, low = 0, high = peak;
    if (flags & IS_TILED) columns = read_varint(reader), rows = read_varint(reader);
    if (info->depth > 8) low = read_varint(reader), high = read_varint(reader);
    if (flags & IS_TIMED) info->duration[0] = read_varint(reader), info->duration[1] = read_varint(reader);
    if (reader->failed || low >= high || high > peak || (flags & IS_TIMED && !info->duration[1]))
        return NRQ_ERROR_DAMAGED;
    if (width > MAX_SIDE || height > MAX_SIDE) return NRQ_ERROR_LIMIT;
    info->width = (uint32_t)width, info->height = (uint32_t)height;
    if (!columns || columns > tile_units(info->width) || !rows || rows > tile_units(info->height))
        return NRQ_ERROR_DAMAGED;
    if (columns * rows > MAX_TILES) return NRQ_ERROR_LIMIT;

    info->tiles = (uint32_t)(columns * rows);
    frame->follows = flags & FOLLOWS;
    frame->columns = (uint32_t)columns, frame->rows = (uint32_t)rows, frame->parts = flags & PARTS_MASK;
    frame->low = (int32_t)low, frame->high = (int32_t)high;
    return NRQ_OK;
}

/* Whether the groups' payloads add up to the frame's parts. */
static bool group_channels(Frame *frame, Takes takes) {
    int colours = frame->info.colour;
    Group *group = frame->groups;
    if (takes == TAKES_CHANNELS && frame->parts == 1) {
        *group++ = (Group){.count = (int)frame->info.channels};
    } else {
        bool black_apart = colours == NRQ_CMYK && takes != TAKES_CHANNELS;
        *group++ = (Group){.count = colours - black_apart};
        if (black_apart) *group++ = (Group){.first = 3, .count = 1};
        if (frame->info.alpha) *group++ = (Group){.first = colours, .count = 1, .is_alpha = true};
    }
    frame->group_count = (int)(group - frame->groups);
    return frame->parts == (takes == TAKES_PLANE ? frame->info.channels : (uint32_t)frame->group_count);
}

static bool tiles_fit(uint32_t length, uint32_t count, uint32_t longest) {
    for (uint32_t i = 0; i < count; i++)
        if (tile_edge(length, count, i + 1) - tile_edge(length, count, i) > longest) return false;
    return true;
}

static bool find_payloads(Frame *frame, const Method *method) {
    if (!tiles_fit(frame->info.width, frame->columns, method->tile_side) ||
        !tiles_fit(frame->info.height, frame->rows, method->tile_side))
        return false;
    uint32_t last = frame->info.tiles * frame->parts - 1;
    for (uint32_t i = 0; i < last; i++) frame->payloads[i] = read_string(&frame->body);
    frame->payloads[last] = read_rest(&frame->body);
    return !frame->body.failed;
}

/* formats/references.md, "Runs of frames". */
static nrq_error place_in_run(Frame *frame, uint32_t number) {
    frame->info.key_frame = number;
    if (!frame->follows) return NRQ_OK;
    if (!number) return NRQ_ERROR_DAMAGED;
    const Frame *before = frame - 1;
    if (frame->sample_format != before->sample_format || frame->parts != before->parts ||
        frame->columns != before->columns || frame->rows != before->rows)
        return NRQ_ERROR_DAMAGED;
    frame->info.key_frame = before->info.key_frame;
    const nrq_frame_info *info = &frame->info;
    uint64_t paid_for = FREE_TILES_IN_RUN + (uint64_t)info->width * info->height / PIXELS_PER_TILE_IN_RUN;
    bool has_few_tiles = info->tiles <= MAX_TILES_IN_RUN && info->tiles <= paid_for;
    return number - info->key_frame < MAX_RUN && has_few_tiles ? NRQ_OK : NRQ_ERROR_LIMIT;
}

nrq_error spend(Cost *allowed, Cost cost) {
    if (cost.pixels > allowed->pixels) return NRQ_ERROR_TOO_MANY_PIXELS;
    if (cost.work > allowed->work) return NRQ_ERROR_DAMAGED;
    allowed->pixels -= cost.pixels, allowed->work -= cost.work;
    return NRQ_OK;
}

static Cost cost_of(const Frame *frame) {
    const nrq_frame_info *info = &frame->info;
    return (Cost){(uint64_t)info->width * info->height,
                  padded_samples(info) / (frame->follows ? FOLLOWER_DISCOUNT : 1)};
}

nrq_error read_frames(nrq_decoder *decoder, const Method *method) {
    Frame *end = decoder->frames + decoder->info.frames;
    uint64_t tiles = 0, payloads = 0;
    decoder->allowed.pixels = decoder->settings.max_pixels;
    decoder->allowed.work = ((uint64_t)decoder->file_size + 1) * SAMPLES_PER_BYTE + FREE_SAMPLES - 1;
    for (Frame *frame = decoder->frames; frame < end; frame++) {
        nrq_error error = read_frame_header(frame, has_references(decoder->method_id));
        if (!error) error = place_in_run(frame, (uint32_t)(frame - decoder->frames));
        if (!error && (tiles += frame->info.tiles) > MAX_TILES) error = NRQ_ERROR_LIMIT;
        if (!error) error = spend(&decoder->allowed, cost_of(frame));
        if (error) return error;
        if (!group_channels(frame, method->takes)) return NRQ_ERROR_DAMAGED;
        payloads += frame->info.tiles * frame->parts;
    }
    if (payloads > decoder->file_size)
        return NRQ_ERROR_DAMAGED; /* each takes a byte at least, for its length or its section */
    nrq_bytes *next = decoder->payloads = calloc((size_t)payloads, sizeof *next);
    if (!next) return NRQ_ERROR_MEMORY;
    for (Frame *frame = decoder->frames; frame < end; frame++) {
        frame->payloads = next;
        next += frame->info.tiles * frame->parts;
        if (!find_payloads(frame, method)) return NRQ_ERROR_DAMAGED;
    }
    return NRQ_OK;
}
