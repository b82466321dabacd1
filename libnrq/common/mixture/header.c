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

static bool take_layout(Header *header, const Layout *layout) {
    header->layout = *layout;
    header->width = layout->width, header->height = layout->height, header->planes = layout->channels;
    header->low = layout->low, header->high = layout->high;
    return is_valid_layout(layout) && (layout->channels == 1 || layout->channels == 3) && layout->low >= 0 &&
           layout->low <= layout->high && !(layout->high >> layout->depth);
}

/* All but its last bit. */
static bool take_word(Header *header, const uint8_t bytes[2]) {
    static const int MAP_SIDES[4] = {0, 16, 32, 64};
    int word = bytes[0] | bytes[1] << 8, step = word & 1023;
    for (int i = 0; i < 3; i++) header->steps[i] = clamp(step + header->more_step[i], 0, MAX_STEP);
    header->max_halvings = word >> 10 & 3;
    header->map_side = MAP_SIDES[word >> 12 & 3];
    header->screen_tools = word >> 14 & 1;
    return step <= MAX_STEP;
}

/* What both generations have. */
static size_t read_basics(Header *header, const uint8_t *payload, size_t size) {
    if (size < 3) return 0;
    bool is_colour = header->planes == 3, shaped = payload[1] >> 7;
    size_t matrix_bytes = is_colour ? 9 : 0, shaping_bytes = !shaped ? 0 : is_colour ? 2 * SENT_KNOTS + 2 : SENT_KNOTS;
    if (size < 3 + matrix_bytes + shaping_bytes) return 0;

    header->lift = (int8_t)payload[2];
    header->colour[0][0] = GREY_GAIN;
    for (size_t i = 0; i < matrix_bytes; i++) header->colour[i / 3][i % 3] = (int8_t)payload[3 + i];
    int8_t shaping[2 * SENT_KNOTS + 2] = {0};
    memcpy(shaping, payload + 3 + matrix_bytes, shaping_bytes);
    for (int i = 0; i < 2; i++) {
        interpolate_tilt(header->tilt[i], shaping + i * SENT_KNOTS);
        header->more_step[1 + i] = 2 * shaping[2 * SENT_KNOTS + i];
    }
    return take_word(header, payload) && abs(header->lift) <= MAX_LIFT ? 3 + matrix_bytes + shaping_bytes : 0;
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

static size_t read_fresh(Header *header, const uint8_t *payload, size_t size) {
    header->tools = payload[0];
    size_t used = 1 + read_basics(header, payload + 1, size - 1);
    if (used == 1 || header->tools & ~(HAS_CURVE | HAS_GRAIN | REFERS) || size - used < (size_t)header->planes)
        return 0;
    for (int i = 0; i < header->planes; i++) header->starts[i] = max((int8_t)payload[used++], -127) * START_UNIT;
    if (header->tools & HAS_CURVE) used = read_curve(header, payload, size, used);
    if (used && header->tools & HAS_GRAIN) used = read_grain(header, payload, size, used);
    return used;
}

/* `header` starts as the frame before's. */
static size_t read_continued(Header *header, const uint8_t *payload, size_t size) {
    enum { RENEWALS = ((1 << (SLOTS - 1)) - 1) << FIRST_RENEWAL, GRAIN_DRIFT = 4099 };
    if (size < 3 || payload[0] & ~(CONTINUES | RENEWALS) || payload[2] >> 7) return 0;
    header->tools = (header->tools & (HAS_CURVE | HAS_GRAIN)) | REFERS | payload[0];
    header->grain_y = (uint16_t)(header->grain_y + GRAIN_DRIFT);
    return take_word(header, payload + 1) ? 3 : 0;
}

size_t read_mixture_header(Header *header, const Layout *layout, int generation, const Header *earlier,
                           const uint8_t *payload, size_t size) {
    bool continues = generation > 1 && size && payload[0] & CONTINUES;
    if (continues && (!earlier || earlier->planes != layout->channels)) return 0;
    *header = continues ? *earlier : (Header){.generation = generation};
    if (!size || !take_layout(header, layout)) return 0;
    return (generation == 1 ? read_basics : continues ? read_continued : read_fresh)(header, payload, size);
}

static int32_t cofactor(const int32_t matrix[3][3], int row, int column) {
    const int32_t *next = matrix[(row + 1) % 3], *last = matrix[(row + 2) % 3];
    return next[(column + 1) % 3] * last[(column + 2) % 3] - next[(column + 2) % 3] * last[(column + 1) % 3];
}

InverseColour inverse_colour(const Header *header) {
    if (header->planes == 1) return (InverseColour){{{1}}, GREY_GAIN};
    int32_t determinant = 0;
    for (int plane = 0; plane < 3; plane++)
        determinant += header->colour[0][plane] * cofactor(header->colour, 0, plane);
    InverseColour inverse = {.denominator = max(abs(determinant), 1)};
    int sign = (determinant > 0) - (determinant < 0);
    for (int plane = 0; plane < 3; plane++)
        for (int channel = 0; channel < 3; channel++)
            inverse.numerators[plane][channel] = sign * cofactor(header->colour, channel, plane);
    return inverse;
}
