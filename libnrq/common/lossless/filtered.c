/* The filtered mode, for photographs and scans: channel by channel, its filters, its classes, then its samples. */
#include <stdlib.h>
#include <string.h>

#include "plane.h"

typedef struct {
    int8_t x, y;
} Offset;

/* A filter takes the first so many of these from its own channel, and from each reference. */
static const Offset OWN[] = {{-1, 0},  {-2, 0}, {-3, 0},  {0, -1}, {-1, -1}, {1, -1},  {0, -2}, {-2, -1}, {2, -1},
                             {-1, -2}, {1, -2}, {-2, -2}, {2, -2}, {0, -3},  {-3, -1}, {3, -1}, {-1, -3}, {1, -3}};
static const Offset REFERENCE[] = {{0, 0},  {-1, 0}, {0, -1},  {1, 0},  {0, 1},   {-1, -1}, {1, -1},  {-1, 1}, {1, 1},
                                   {-2, 0}, {0, -2}, {-2, -1}, {2, -1}, {-1, -2}, {1, -2},  {-2, -2}, {2, -2}};
static const int OWN_TAPS[KINDS] = {18, 18}, REFERENCE_TAPS[KINDS] = {17, 9};

static const int GUIDE_TAPS[] = {9, 5, 5}; /* from the guide of its own channel, and of each reference */

enum { GUIDED_REFERENCE_TAPS = 9, KEPT = REFERENCES + 1, WEIGHT_CONTEXTS = 7 };

typedef struct {
    Plane plane;
    int32_t *kept[KEPT][KINDS]; /* samples and errors of this channel and its references, in rotation */
    int32_t *guides[KEPT];
    TokenModel weights[KINDS][WEIGHT_CONTEXTS], floors;
    ResidualModels residuals;
} State;

static void add_taps(Stencil *stencil, int anchor, const int32_t *values, ptrdiff_t pitch, const Offset *offsets,
                     int count) {
    for (int i = 0; i < count; i++, stencil->count++) {
        stencil->taps[stencil->count] = values + offsets[i].y * pitch + offsets[i].x;
        stencil->anchors[stencil->count] = anchor;
    }
}

static void start_channel(State *state, const Channel *channel, int number) {
    Plane *plane = &state->plane;
    plane->top = channel->top;
    plane->tolerance = channel->tolerance;
    plane->samples = state->kept[number % KEPT][MEAN];
    plane->errors = state->kept[number % KEPT][SCALE];
    plane->guide = state->guides[number % KEPT];
    for (Kind kind = MEAN; kind < KINDS; kind++) {
        Stencil *stencil = &plane->stencils[kind];
        stencil->count = 0;
        bool guided = plane->guide && kind == MEAN;
        for (int back = 0; back <= min(number, REFERENCES); back++) {
            int anchor = stencil->count, kept = (number - back) % KEPT;
            int count = !back ? OWN_TAPS[kind] : guided ? GUIDED_REFERENCE_TAPS : REFERENCE_TAPS[kind];
            add_taps(stencil, anchor, state->kept[kept][kind], plane->pitch, back ? REFERENCE : OWN, count);
            if (guided) add_taps(stencil, anchor, state->guides[kept], plane->pitch, REFERENCE, GUIDE_TAPS[back]);
        }
    }
    memset(plane->filters, 0, sizeof plane->filters);
    plane->first_row = (Filters){.weights[SCALE] = {96, 64, 64}, .floor = 16};
}

static void code_filters(Coder *coder, State *state) {
    Plane *plane = &state->plane;
    plane->class_count = code_bits(coder, 5, plane->class_count - 1) + 1;
    for (Filters *filters = plane->filters; filters < plane->filters + plane->class_count; filters++) {
        for (Kind kind = MEAN; kind < KINDS; kind++) {
            const Stencil *stencil = &plane->stencils[kind];
            int32_t *weights = filters->weights[kind], last = 0;
            for (int i = 0; i < stencil->count; i++) {
                if (kind == MEAN && stencil->anchors[i] == i) continue;
                TokenModel *model = &state->weights[kind][bit_length((uint32_t)abs(last)) / 2];
                weights[i] = last =
                    code_residual(coder, model, 0, kind == MEAN ? MAX_WEIGHT : 0, MAX_WEIGHT, weights[i]);
            }
        }
        filters->floor = code_number(coder, &state->floors, filters->floor);
    }
}

static void code_classes(Coder *coder, Plane *plane) {
    FlagModel as_left[2] = {0}, as_above = {0}, tree[MAX_CLASSES] = {0};
    int bits = bit_length((uint32_t)plane->class_count - 1);
    uint8_t *class = plane->classes;
    for (int32_t row = 0; row < plane->block_rows; row++) {
        for (int32_t column = 0; column < plane->block_columns; column++, class++) {
            int above = row ? class[-plane->block_columns] : 0, left = column ? class[-1] : above;
            if (bits == 0 || !is_filtered(plane, (int32_t)(class - plane->classes)) ||
                code_flag(coder, &as_left[left == above], *class == left)) {
                *class = (uint8_t)left;
            } else if (above != left && code_flag(coder, &as_above, *class == above)) {
                *class = (uint8_t)above;
            } else {
                int node = 1;
                for (int bit = bits - 1; bit >= 0; bit--)
                    node = 2 * node + code_flag(coder, &tree[node], *class >> bit & 1);
                *class = (uint8_t)(node - (1 << bits));
                coder->damaged |= *class >= plane->class_count;
            }
        }
    }
}

static void take_channel(const Tile *tile, const uint16_t *indices, int32_t *values, ptrdiff_t pitch) {
    for (ptrdiff_t y = 0, i = 0; y < tile->height; y++)
        for (int32_t x = 0; x < tile->width; x++, i += tile->stride) values[y * pitch + x] = indices[i];
}

/* With the margin of one sample that its taps reach. */
static void take_guide(const Tile *tile, const Channel *channel, int32_t *values, ptrdiff_t pitch) {
    take_channel(tile, tile->guide + channel->offset, values, pitch);
    int32_t *last = values + (tile->height - 1) * pitch;
    for (int32_t *row = values; row <= last; row += pitch) row[-1] = row[0], row[tile->width] = row[tile->width - 1];
    memcpy(values - pitch - 1, values - 1, (tile->width + 2) * sizeof *values);
    memcpy(last + pitch - 1, last - 1, (tile->width + 2) * sizeof *values);
}

static void give_channel(Tile *tile, const Channel *channel, const Plane *plane) {
    int32_t piece = plane->kinds ? BLOCK : tile->width;
    for (int32_t y = 0; y < tile->height; y++) {
        uint16_t *indices = tile->indices + y * tile->width * tile->stride + channel->offset;
        const int32_t *samples = plane->samples + y * plane->pitch;
        for (int32_t left = 0; left < tile->width; left += piece) {
            if (!is_filtered(plane, y / BLOCK * plane->block_columns + left / BLOCK)) continue;
            for (ptrdiff_t x = left, end = min(left + piece, tile->width); x < end; x++)
                indices[x * tile->stride] = (uint16_t)samples[x];
        }
    }
}

static nrq_error code_channels(Coder *coder, Tile *tile, State *state) {
    Plane *plane = &state->plane;
    for (Kind kind = MEAN; kind < KINDS; kind++)
        for (int i = 0; i < WEIGHT_CONTEXTS; i++) lossless_start_model(&state->weights[kind][i], 128 << i, 6);
    lossless_start_model(&state->floors, 512, 2);
    lossless_start_residuals(&state->residuals);
    for (int number = 0; number < tile->count && !coder->damaged; number++) {
        const Channel *channel = &tile->channels[number];
        start_channel(state, channel, number);
        if (tile->guide) take_guide(tile, channel, state->guides[number % KEPT], plane->pitch);
        if (coder->encoding) {
            take_channel(tile, tile->indices + channel->offset, plane->source, plane->pitch);
            if (!tile->fit(plane, tile->effort, tile->simd)) return NRQ_ERROR_MEMORY;
        }
        code_filters(coder, state);
        account_for(tile, coder, FILTERS);
        code_classes(coder, plane);
        account_for(tile, coder, CLASSES);
        plane->scan(plane, coder, &state->residuals);
        account_for(tile, coder, SAMPLES);
        if (!coder->encoding || (plane->kinds && plane->tolerance)) give_channel(tile, channel, plane);
        if (number == 0 && tile->first_classes)
            memcpy(tile->first_classes, plane->classes, (size_t)plane->block_rows * (size_t)plane->block_columns);
    }
    return NRQ_OK;
}

nrq_error lossless_code_filtered(Coder *coder, Tile *tile) {
    int32_t block_rows = blocks_in(tile->height), block_columns = blocks_in(tile->width);
    ptrdiff_t pitch = pitch_of(tile);
    size_t area = (size_t)pitch * (size_t)(tile->height + 2 * MARGIN);
    int kept = min(tile->count, KEPT), planes = kept * (KINDS + (tile->guide != NULL));
    State *state = calloc(1, sizeof *state);
    int32_t *values = calloc(area * (size_t)(planes + (coder->encoding ? 2 : 0)), sizeof *values);
    uint8_t *classes = calloc((size_t)block_rows, (size_t)block_columns);
    nrq_error error = NRQ_ERROR_MEMORY;
    if (state && values && classes) {
        Plane *plane = &state->plane;
        *plane = (Plane){.scan = lossless_scan_kernel(tile->simd),
                         .height = tile->height,
                         .width = tile->width,
                         .pitch = pitch,
                         .block_rows = block_rows,
                         .block_columns = block_columns,
                         .kinds = tile->plan.kinds,
                         .classes = classes};
        int32_t *origin = values + MARGIN * pitch + MARGIN;
        for (int i = 0; i < kept * KINDS; i++) state->kept[i / KINDS][i % KINDS] = origin + area * i;
        for (int i = kept * KINDS; i < planes; i++) state->guides[i - kept * KINDS] = origin + area * i;
        if (coder->encoding) {
            plane->source = origin + area * planes;
            plane->scales = plane->source + area;
        }
        error = code_channels(coder, tile, state);
    }
    free(state);
    free(values);
    free(classes);
    return error;
}
