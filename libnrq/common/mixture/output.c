/* From the finished planes to samples (formats/mixture-output.md). */
#include "grain.h"
#include "tile.h"

enum { WHITE_LEVEL = WHITE / GREY_LEVEL, CURVE_FRACTION_BITS = 8 };

/* Each level's height above the window's low end. White comes twice, so that it too starts a segment. */
typedef int32_t Heights[WHITE_LEVEL + 2];

static void expand_curve(const Header *header, Heights heights) {
    static const uint8_t SEGMENT_ENDS[CURVE_SEGMENTS] = {2,  4,  8,  12,  16,  24,  32,  48,
                                                         64, 80, 96, 128, 160, 192, 224, 255};
    heights[0] = 0;
    for (int segment = 0, level = 0; segment < CURVE_SEGMENTS; segment++) {
        int32_t slope = (16 + header->curve[segment] % 16) << (header->curve[segment] / 16);
        for (; level < SEGMENT_ENDS[segment]; level++) heights[level + 1] = heights[level] + slope;
    }
    int64_t total = heights[WHITE_LEVEL], span = (header->high - header->low) << CURVE_FRACTION_BITS;
    for (int level = 0; level <= WHITE_LEVEL; level++)
        heights[level] = (int32_t)((heights[level] * span + total / 2) / total);
    heights[WHITE_LEVEL + 1] = heights[WHITE_LEVEL];
}

ALWAYS_INLINE uint32_t mix_channel(const Header *header, const int16_t *const rows[3], int channel, int x) {
    int32_t sum = MID_GREY;
    for (int plane = 0; plane < header->planes; plane++) sum += header->colour[channel][plane] * rows[plane][x];
    return (uint32_t)clamp(sum, 0, WHITE);
}

static void row_through_curve(const Header *header, const Heights heights, const int16_t *const rows[3], uint8_t *out,
                              const Pixels *pixels) {
    for (int x = 0; x < header->width; x++, out += pixels->pixel_stride)
        for (int channel = 0; channel < header->planes; channel++) {
            uint32_t value = mix_channel(header, rows, channel, x), level = value / GREY_LEVEL;
            int64_t rise = (int64_t)(heights[level + 1] - heights[level]) * (value % GREY_LEVEL);
            int32_t height = round_shift(heights[level] + (int32_t)(rise >> 11), CURVE_FRACTION_BITS);
            store_sample(out + channel * pixels->sample_bytes, pixels->sample_bytes, (uint16_t)(header->low + height));
        }
}

static void row_to_window(const Header *header, const int16_t *const rows[3], uint8_t *out, const Pixels *pixels) {
    uint64_t gain = (((uint64_t)(header->high - header->low) << 32) + WHITE / 2) / WHITE;
    int planes = header->planes;
    for (int x = 0; x < header->width; x++, out += pixels->pixel_stride)
        for (int channel = 0; channel < planes; channel++) {
            uint16_t sample =
                (uint16_t)(header->low + ((mix_channel(header, rows, channel, x) * gain + (1u << 31)) >> 32));
            store_sample(out + channel * pixels->sample_bytes, pixels->sample_bytes, sample);
        }
}

static void row_to_grey(const int16_t *restrict row, int16_t factor, uint8_t *restrict out, int count) {
    for (int x = 0; x < count; x++) out[x] = (uint8_t)clamp(round_shift(factor * row[x], 11) + 128, 0, 255);
}

/* `out` has room for other channels, such as alpha, after each pixel's own. */
ALWAYS_INLINE void spread_row(uint8_t *restrict out, int64_t pixel_stride, const uint8_t *packed, int channels,
                              int count) {
    for (int x = 0; x < count; x++) memcpy(out + x * pixel_stride, packed + x * channels, channels);
}

static void row_to_bytes(const Tile *tile, const int16_t *const rows[3], uint8_t *out, int64_t pixel_stride) {
    const Header *header = &tile->header;
    uint8_t packed[3 * MAX_TILE_SIDE];
    bool is_packed = pixel_stride == header->planes;
    if (header->planes == 3) {
        tile->kernels.to_rgb(is_packed ? out : packed, rows, header->colour, header->width);
        if (!is_packed) spread_row(out, pixel_stride, packed, 3, header->width);
    } else {
        row_to_grey(rows[0], (int16_t)header->colour[0][0], is_packed ? out : packed, header->width);
        if (!is_packed) spread_row(out, pixel_stride, packed, 1, header->width);
    }
}

void planes_to_pixels(const Tile *tile, const Pixels *pixels) {
    const Header *header = &tile->header;
    bool plain_bytes = pixels->sample_bytes == 1 && header->low == 0 && header->high == 255;
    Heights heights;
    Grain grain;
    if (header->tools & HAS_CURVE) expand_curve(header, heights);
    if (header->tools & HAS_GRAIN) start_grain(&grain, header);
    for (int y = 0; y < header->height; y++) {
        const int16_t *rows[3];
        for (int i = 0; i < 3; i++) rows[i] = sample_at(&tile->planes[min(i, header->planes - 1)], 0, y);
        uint8_t *out = pixels->data + y * pixels->row_stride;
        if (header->tools & HAS_GRAIN) add_grain(&grain, y, rows);
        if (header->tools & HAS_CURVE)
            row_through_curve(header, heights, rows, out, pixels);
        else if (plain_bytes)
            row_to_bytes(tile, rows, out, pixels->pixel_stride);
        else
            row_to_window(header, rows, out, pixels);
    }
}
