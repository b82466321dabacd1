#include "references.h"

enum {
    TAPS_BEFORE = INTERPOLATION_TAPS / 2 - 1,
    WINDOW_SIDE = ROOT + 2 * INTERPOLATION_TAPS, /* holds any block with the pixels that its taps reach */
    WEIGHT_BITS = 13,
};

static void weigh_channels(const Header *header, int16_t weights[3][3]) {
    InverseColour inverse = inverse_colour(header);
    for (int plane = 0; plane < 3; plane++)
        for (int channel = 0; channel < 3; channel++) {
            int64_t scaled = inverse.numerators[plane][channel] * (INT64_C(128) << WEIGHT_BITS);
            int64_t size = (llabs(scaled) + inverse.denominator / 2) / inverse.denominator;
            weights[plane][channel] = (int16_t)((scaled < 0 ? -1 : 1) * (size < INT16_MAX ? size : INT16_MAX));
        }
}

static Reference frame_reference(const EarlierFrame *frame, int age) {
    Reference reference = {
        .width = frame->width, .height = frame->height, .stride = frame->planes[0].stride, .age = age};
    for (int i = 0; i < 3; i++) reference.planes[i] = frame->planes[i].samples;
    return reference;
}

static Reference sheet_reference(const Sheet *sheet, const Layout *layout) {
    return (Reference){
        .width = sheet->width,
        .height = sheet->height,
        .x = layout->x < sheet->width ? layout->x : 0,
        .y = layout->y < sheet->height ? layout->y : 0,
        .sheet = sheet,
    };
}

nrq_error open_references(Tile *tile, const History *history, const Sheets *sheets) {
    const Header *header = &tile->header;
    References *references = tile->references = malloc(sizeof *references + plane_size(header) * sizeof(int16_t));
    if (!references) return NRQ_ERROR_MEMORY;
    int span = max(header->high - header->low, 1);
    *references = (References){
        .before = history ? history->slots[0] : NULL,
        .gain = ((255 * 16 << 16) + span / 2) / span,
        .moved = (int16_t *)(references + 1) + plane_origin(header),
    };
    weigh_channels(header, references->weights);
    for (int i = 0; history && i < SLOTS; i++)
        references->list[references->count++] =
            frame_reference(history->slots[i], history->frames - history->slots[i]->number);
    for (const Sheet *sheet = sheets->list; sheet < sheets->list + sheets->count; sheet++)
        if (sheet_serves(sheet, &header->layout) && !(header->tools & HAS_CURVE))
            references->list[references->count++] = sheet_reference(sheet, &header->layout);
    return references->count ? NRQ_OK : NRQ_ERROR_TILE;
}

Motion motion_before(const References *references, int x, int y) {
    const EarlierFrame *frame = references->before;
    if (!frame || !frame->planes[0].motions || x >= frame->width || y >= frame->height) return no_motion(0);
    Motion motion = motion_at(&frame->planes[0], x, y);
    bool exists = max(motion.sources[0].reference, motion.sources[1].reference) <= references->count;
    return exists ? motion : no_motion(0);
}

/* ---- Regions ---- */

static void convert_run(const Tile *tile, const Sheet *sheet, int plane, int x, int y, int count,
                        int16_t *restrict out) {
    const Header *header = &tile->header;
    const Pixels *pixels = &sheet->pixels;
    const uint8_t *first = pixels->data + y * pixels->row_stride + x * pixels->pixel_stride;
    const int16_t *weights = tile->references->weights[plane];
    int low = header->low, span = header->high - low, gain = tile->references->gain;
    bool are_plain_colours = sheet->depth == 8 && !low && span == 255 && !header->layout.first_channel;
    if (are_plain_colours && sheet->colours == 3) {
        tile->kernels.from_rgb(out, first, sheet->channels, weights, count);
        return;
    }
    if (are_plain_colours && sheet->channels == 1) {
        tile->kernels.from_grey(out, first, weights[0] + weights[1] + weights[2], count);
        return;
    }
    for (int i = 0; i < count; i++, first += pixels->pixel_stride) {
        int32_t sum = 0;
        for (int c = 0; c < header->planes; c++) {
            int channel = sheet_channel(sheet, &header->layout, c), sample = (1 << sheet->depth) - 1;
            if (channel != OPAQUE_CHANNEL)
                sample = load_sample(first + channel * pixels->sample_bytes, pixels->sample_bytes);
            sum += weights[c] * (round_shift(clamp(sample - low, 0, span) * gain, 16) - 128 * 16);
        }
        out[i] = (int16_t)clamp(round_shift(sum, WEIGHT_BITS), -SAMPLE_LIMIT, SAMPLE_LIMIT);
    }
}

void copy_region(const Tile *tile, const Reference *reference, int plane, Block region, int16_t *out, int stride) {
    int left = clamp(region.x, 0, reference->width - 1);
    int count = clamp(region.x + region.width - 1, 0, reference->width - 1) - left + 1;
    int before = clamp(left - region.x, 0, region.width - count);
    for (int row = 0; row < region.height; row++, out += stride) {
        int y = clamp(region.y + row, 0, reference->height - 1);
        if (reference->planes[plane])
            memcpy(out + before, reference->planes[plane] + y * reference->stride + left, count * sizeof *out);
        else
            convert_run(tile, reference->sheet, plane, left, y, count, out + before);
        for (int x = 0; x < before; x++) out[x] = out[before];
        for (int x = before + count; x < region.width; x++) out[x] = out[x - 1];
    }
}

/* In place where it can be, and otherwise in `window`. */
static Matrix view_region(const Tile *tile, const Reference *reference, int plane, Block region, int16_t *window,
                          int stride) {
    if (reference->planes[plane] && region.x >= 0 && region.y >= 0 && region.x + region.width <= reference->width &&
        region.y + region.height <= reference->height)
        return (Matrix){reference->planes[plane] + region.y * reference->stride + region.x, reference->stride};
    copy_region(tile, reference, plane, region, window, stride);
    return (Matrix){window, stride};
}

/* ---- Motions ---- */

/* By the vector's whole pixels. */
static Block shifted(Block block, const Reference *reference, Vector vector) {
    block.x += reference->x + (vector.x >> 2), block.y += reference->y + (vector.y >> 2);
    return block;
}

static void fetch_source(const Tile *tile, int plane, Block block, Source source, int16_t *out, int stride) {
    const Reference *reference = &tile->references->list[source.reference - 1];
    int across = source.vector.x & 3, down = source.vector.y & 3;
    Block region = shifted(block, reference, source.vector);
    if (!across && !down) {
        copy_region(tile, reference, plane, region, out, stride);
        return;
    }
    if (across) region.x -= TAPS_BEFORE, region.width += INTERPOLATION_TAPS - 1;
    if (down) region.y -= TAPS_BEFORE, region.height += INTERPOLATION_TAPS - 1;
    int16_t window[WINDOW_SIDE * WINDOW_SIDE], half[WINDOW_SIDE * ROOT];
    Matrix in = view_region(tile, reference, plane, region, window, WINDOW_SIDE);
    if (across && down) {
        tile->kernels.interpolate(half, block.width, in, 1, across, block.width, region.height);
        in = (Matrix){half, block.width};
    }
    tile->kernels.interpolate(out, stride, in, down ? in.stride : 1, down ? down : across, block.width, block.height);
}

void fetch_motion(const Tile *tile, int plane, Block block, Motion motion, int16_t *out, int stride) {
    fetch_source(tile, plane, block, motion.sources[0], out, stride);
    if (!is_paired(motion)) return;
    int16_t second[(ROOT + 2) * ROOT];
    fetch_source(tile, plane, block, motion.sources[1], second, block.width);
    tile->kernels.average(out, stride, second, block.width, block.height);
}

Matrix view_motion(const Tile *tile, int plane, Block block, Motion motion, int16_t *room) {
    Source source = motion.sources[0];
    const Reference *reference = &tile->references->list[source.reference - 1];
    if (is_whole(source) && !is_paired(motion))
        return view_region(tile, reference, plane, shifted(block, reference, source.vector), room, block.width);
    fetch_motion(tile, plane, block, motion, room, block.width);
    return (Matrix){room, block.width};
}

void follow_luma(const Tile *tile, int plane) {
    const Plane *luma = &tile->planes[0];
    for (int y = 0; y < round_up(tile->header.height, ROOT); y += CELL)
        for (int x = 0; x < round_up(tile->header.width, ROOT); x += CELL) {
            int index = cell_index(luma, x, y), owner = luma->owners[index];
            if (owner && owner != index) continue;
            Block block = {x, y, max(luma->cells[owner].width, CELL), max(luma->cells[owner].height, CELL)};
            Motion motion = is_referred(&luma->cells[owner]) ? luma->motions[owner] : no_motion(1);
            fetch_motion(tile, plane, block, motion, moved_at(tile, x, y), luma->stride);
        }
}
