#include "header.h"

enum { MAX_LIFT = 16, GREY_GAIN = 74, SENT_KNOTS = 4, START_UNIT = 32 };

static void interpolate_tilt(int32_t tilt[BANDS], const int8_t knots[SENT_KNOTS]) {
    static const int BAND_OF_KNOT[SENT_KNOTS + 1] = {0, 4, 8, 16, BANDS};
    for (int i = 0; i < SENT_KNOTS; i++) {
        int from = i ? knots[i - 1] : 0, first = BAND_OF_KNOT[i], span = BAND_OF_KNOT[i + 1] - first;
        for (int band = 0; band < span; band++)
            tilt[first + band] = 2 * from + (2 * (knots[i] - from) * band >> floor_log2(span));
    }
}

/* What both generations have. */
static size_t read_basics(Header *header, const Layout *layout, const uint8_t *payload, size_t size) {
    static const int MAP_SIDES[4] = {0, 16, 32, 64};
    bool is_colour = layout->channels == 3;
    if (!is_valid_layout(layout) || (!is_colour && layout->channels != 1) || size < 3) return 0;
    if (layout->low < 0 || layout->low > layout->high || layout->high >> layout->depth) return 0;
    int word = payload[0] | payload[1] << 8, step = word & 1023;
    bool shaped = word >> 15;
    size_t matrix_bytes = is_colour ? 9 : 0, shaping_bytes = !shaped ? 0 : is_colour ? 2 * SENT_KNOTS + 2 : SENT_KNOTS;
    if (size < 3 + matrix_bytes + shaping_bytes) return 0;

    *header = (Header){
        .width = layout->width,
        .height = layout->height,
        .planes = layout->channels,
        .low = layout->low,
        .high = layout->high,
        .colour = {{GREY_GAIN}},
        .steps = {step},
        .lift = (int8_t)payload[2],
        .max_halvings = word >> 10 & 3,
        .map_side = MAP_SIDES[word >> 12 & 3],
        .screen_tools = word >> 14 & 1,
    };
    if (step > MAX_STEP || abs(header->lift) > MAX_LIFT) return 0;
    for (size_t i = 0; i < matrix_bytes; i++) header->colour[i / 3][i % 3] = (int8_t)payload[3 + i];
    int8_t shaping[2 * SENT_KNOTS + 2] = {0};
    memcpy(shaping, payload + 3 + matrix_bytes, shaping_bytes);
    for (int i = 0; i < 2; i++) {
        interpolate_tilt(header->tilt[i], shaping + i * SENT_KNOTS);
        header->steps[1 + i] = clamp(step + 2 * shaping[2 * SENT_KNOTS + i], 0, MAX_STEP);
    }
    return 3 + matrix_bytes + shaping_bytes;
}

/* These two return the bytes used with their fields (formats/mixture-output.md, 1), or 0 if those are invalid. */
static size_t read_curve(Header *header, const uint8_t *payload, size_t size, size_t used) {
    if (size - used < CURVE_SEGMENTS) return 0;
    memcpy(header->curve, payload + used, CURVE_SEGMENTS);
    return used + CURVE_SEGMENTS;
}

static size_t read_grain(Header *header, const uint8_t *payload, size_t size, size_t used) {
    if (size - used < 4 + (size_t)header->planes * (2 + GRAIN_KNOTS)) return 0;
    header->grain_x = (uint16_t)(payload[used] | payload[used + 1] << 8);
    header->grain_y = (uint16_t)(payload[used + 2] | payload[used + 3] << 8);
    used += 4;
    for (int i = 0; i < header->planes; i++, used += 2 + GRAIN_KNOTS) {
        PlaneGrain *grain = &header->grain[i];
        grain->inner_tap = (int8_t)payload[used];
        grain->outer_tap = (int8_t)payload[used + 1];
        if (max(abs(grain->inner_tap), abs(grain->outer_tap)) > GRAIN_CENTRE_TAP) return 0;
        memcpy(grain->strengths, payload + used + 2, GRAIN_KNOTS);
    }
    return used;
}

size_t read_mixture_header(Header *header, const Layout *layout, int generation, const uint8_t *payload, size_t size) {
    size_t used = read_basics(header, layout, payload, size);
    header->generation = generation;
    if (!used || generation == 1) return used;
    if (size - used < 1 + (size_t)header->planes) return 0;
    for (int i = 0; i < header->planes; i++) header->starts[i] = max((int8_t)payload[used++], -127) * START_UNIT;
    header->tools = payload[used++];
    if (header->tools & ~KNOWN_TOOLS) return 0;
    if (header->tools & HAS_CURVE) used = read_curve(header, payload, size, used);
    if (used && header->tools & HAS_GRAIN) used = read_grain(header, payload, size, used);
    return used;
}
