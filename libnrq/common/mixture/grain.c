#include "grain.h"

#include "kernels.h"

enum { BLACK = -3584, SHADE_SHIFT = 5, GAIN_SHIFT = 14 }; /* black is a value of the luma */

/* Chris Wellons's public-domain "lowbias32". */
ALWAYS_INLINE uint32_t scramble(uint32_t bits) {
    bits = (bits ^ bits >> 16) * 0x7FEB352Du;
    bits = (bits ^ bits >> 15) * 0x846CA68Bu;
    return bits ^ bits >> 16;
}

/* The sum of two dice of five bits. */
ALWAYS_INLINE int8_t roll(uint16_t bits) { return (int8_t)((bits & 31) + (bits >> 5 & 31) - 31); }

static void draw_white_row(Grain *grain, int y) {
    uint32_t row = (uint32_t)(grain->header->grain_y + y) << 16;
    uint32_t first = (uint32_t)(grain->header->grain_x - GRAIN_REACH);
    int count = grain->width + 2 * GRAIN_REACH;
    int8_t (*restrict white)[sizeof grain->white[0][0]] = grain->white[(y + GRAIN_REACH) % GRAIN_TAPS];
    for (int x = 0; x < count; x++) {
        uint32_t bits = scramble(row | ((first + (uint32_t)x) & 0xFFFF));
        white[0][x] = roll((uint16_t)bits);
        white[1][x] = roll((uint16_t)(bits >> 10));
        white[2][x] = roll((uint16_t)(bits >> 20));
    }
}

static void interpolate_gains(int16_t gains[SHADES], const uint8_t strengths[GRAIN_KNOTS]) {
    for (int shade = 0; shade < SHADES; shade++) {
        int knot = min(shade / SHADES_PER_KNOT, GRAIN_KNOTS - 2), along = shade - SHADES_PER_KNOT * knot;
        int from = strengths[knot] * strengths[knot], to = strengths[knot + 1] * strengths[knot + 1];
        gains[shade] = (int16_t)((from * (SHADES_PER_KNOT - along) + to * along) / (2 * SHADES_PER_KNOT));
    }
}

void start_grain(Grain *grain, const Header *header) {
    grain->header = header;
    grain->width = round_up(header->width, ROOT);
    for (int plane = 0; plane < header->planes; plane++) {
        const uint8_t *strengths = header->grain[plane].strengths;
        grain->is_grainy[plane] = memcmp(strengths, (uint8_t[GRAIN_KNOTS]){0}, GRAIN_KNOTS) != 0;
        interpolate_gains(grain->gains[plane], strengths);
    }
    for (int y = -GRAIN_REACH; y < GRAIN_REACH; y++) draw_white_row(grain, y);
}

/* The limit on the taps keeps both passes within 16 bits. */
ALWAYS_INLINE int16_t filter(PlaneGrain taps, int16_t outer, int16_t inner, int16_t centre) {
    return (int16_t)(taps.outer_tap * outer + taps.inner_tap * inner + GRAIN_CENTRE_TAP * centre);
}

static void filter_noise(const Grain *grain, int plane, int y, int16_t *restrict noise) {
    PlaneGrain taps = grain->header->grain[plane];
    int width = grain->width;
    const int8_t *white[GRAIN_TAPS];
    int16_t down[MAX_TILE_SIDE + 2 * GRAIN_REACH];
    for (int tap = 0; tap < GRAIN_TAPS; tap++) white[tap] = grain->white[(y + tap) % GRAIN_TAPS][plane];
    for (int x = 0; x < width + 2 * GRAIN_REACH; x++)
        down[x] = (int16_t)(filter(taps, white[0][x] + white[4][x], white[1][x] + white[3][x], white[2][x]) + 4) >> 3;
    for (int x = 0; x < width; x++)
        noise[x] = filter(taps, down[x] + down[x + 4], down[x + 1] + down[x + 3], down[x + 2]);
}

void add_grain(Grain *grain, int y, const int16_t *rows[3]) {
    int width = grain->width;
    uint8_t shades[MAX_TILE_SIDE];
    int16_t gains[MAX_TILE_SIDE];
    draw_white_row(grain, y + GRAIN_REACH);
    for (int x = 0; x < width; x++)
        shades[x] = (uint8_t)clamp((int16_t)(rows[0][x] - BLACK) >> SHADE_SHIFT, 0, SHADES - 1);
    for (int plane = 0; plane < grain->header->planes; plane++) {
        if (!grain->is_grainy[plane]) continue;
        const int16_t *restrict clean = rows[plane];
        int16_t *restrict out = grain->rows[plane];
        filter_noise(grain, plane, y, out);
        /* The look-up has a loop of its own, so that the others are vectorised. */
        for (int x = 0; x < width; x++) gains[x] = grain->gains[plane][shades[x]];
        for (int x = 0; x < width; x++)
            out[x] = (int16_t)clamp(clean[x] + round_shift(out[x] * gains[x], GAIN_SHIFT), -SAMPLE_LIMIT, SAMPLE_LIMIT);
        rows[plane] = out;
    }
}
