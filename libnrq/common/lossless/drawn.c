/* The walk over the rows that the matched, shaded and indexed modes share (formats/lossless.md, "Pixels and
 * stretches"). It passes over what is known or flat, and makes the copies from within the tile. */
#include "indexed.h"
#include "matched.h"
#include "shaded.h"

typedef struct {
    Canvas canvas;
    IndexKernel *index_pixel;
    void *models;           /* of the tile's mode */
    Pixel *pixels, *guides; /* at the tile's corner; `guides` may be NULL */
    uint8_t *marks;         /* what each column's last pixel adds to `nearby`, with one more before them */
    int stretches;          /* whether the last two that had a flag were flat */
    int32_t slow_pixels;
    FlagModel flat[4];
} Walk;

/* `origins` may be NULL; else only the pixels that are to be coded count. */
ALWAYS_INLINE bool all_equal(const Pixel *pixels, const int32_t *origins, int count, Pixel value) {
    Pixel differences = 0;
    for (int i = 0; i < count; i++) differences |= !origins || is_coded(origins[i]) ? pixels[i] ^ value : 0;
    return !differences;
}

ALWAYS_INLINE bool code_flat(Coder *coder, Walk *walk, const Pixel *first, const int32_t *origins, int32_t x,
                             int count) {
    const Pixel *above = first - walk->canvas.pitch;
    bool any_coded = !origins;
    for (int i = 0; origins && i < count; i++) any_coded |= is_coded(origins[i]);
    if (!any_coded || (x > 0 && first[-1] != *above) || !all_equal(above, NULL, count, *above)) return false;
    bool flat =
        code_flag(coder, &walk->flat[walk->stretches], coder->encoding && all_equal(first, origins, count, *above));
    walk->stretches = (2 * walk->stretches + flat) % 4;
    return flat;
}

/* `origins` are the stretch's own, or NULL. */
ALWAYS_INLINE void code_stretch(Coder *coder, Walk *walk, Mode mode, const int32_t *origins, int32_t x, int32_t y) {
    const Canvas *canvas = &walk->canvas;
    int count = min(STRETCH, canvas->tile->width - x);
    Pixel *here = walk->pixels + y * canvas->pitch + x, above = here[-canvas->pitch];
    uint8_t *mark = walk->marks + x;
    bool flat = code_flat(coder, walk, here, origins, x, count);
    if (flat && !origins) {
        for (int i = 0; i < count; i++) here[i] = above, mark[i] = 0;
        return;
    }
    for (int i = 0; i < count; i++, here++, mark++) {
        int32_t origin = origins ? origins[i] : FREE_PIXEL;
        const Pixel *guide = origin == GUIDED_PIXEL  ? walk->guides + (here - walk->pixels)
                             : origin < GUIDED_PIXEL ? here + origin
                                                     : NULL;
        if (!is_coded(origin)) {
            if (origin > 0) *here = here[-origin];
            *mark = WAS_COPIED;
        } else if (flat) {
            *here = above, *mark = 0;
        } else if (mode == MATCHED) {
            *mark = match_pixel(coder, canvas, walk->models, here, guide, mark[-1] + *mark) ? WAS_SPELT : 0;
        } else if (mode == SHADED) {
            *here = shade_pixel(coder, canvas, walk->models, here, guide);
        } else {
            *here = walk->index_pixel(coder, canvas, walk->models, here, guide, x + i, y);
            walk->slow_pixels++;
        }
    }
}

static bool all_free(const int32_t *origins, int count) {
    int32_t any = 0;
    for (int i = 0; i < count; i++) any |= origins[i];
    return any == FREE_PIXEL;
}

ALWAYS_INLINE void code_row(Coder *coder, Walk *walk, Mode mode, int32_t y) {
    const Tile *tile = walk->canvas.tile;
    int32_t *bits = tile->drawn_bits ? tile->drawn_bits + y / BLOCK * ((tile->width + STRETCH - 1) / STRETCH) : NULL;
    for (int32_t x = 0; x < tile->width; x += STRETCH) {
        int64_t before = bits ? lossless_tell(coder) : 0;
        const int32_t *origins = tile->origins ? tile->origins + y * tile->width + x : NULL;
        if (origins && !all_free(origins, min(STRETCH, tile->width - x)))
            code_stretch(coder, walk, mode, origins, x, y);
        else /* a copy of its own, free of questions */
            code_stretch(coder, walk, mode, NULL, x, y);
        if (bits) *bits++ += (int32_t)(lossless_tell(coder) - before);
    }
}

static void pack_row(const Canvas *canvas, const uint16_t *indices, Pixel *pixels, ptrdiff_t y) {
    const Tile *tile = canvas->tile;
    indices += y * tile->width * tile->stride, pixels += y * canvas->pitch;
    for (int c = 0; c < tile->count; c++)
        for (ptrdiff_t x = 0; x < tile->width; x++)
            pixels[x] |= (Pixel)indices[x * tile->stride + tile->channels[c].offset] << canvas->positions[c];
}

static void unpack_row(const Canvas *canvas, const Pixel *pixels, uint16_t *indices, ptrdiff_t y) {
    const Tile *tile = canvas->tile;
    indices += y * tile->width * tile->stride, pixels += y * canvas->pitch;
    for (int c = 0; c < tile->count; c++)
        for (ptrdiff_t x = 0; x < tile->width; x++)
            indices[x * tile->stride + tile->channels[c].offset] = (uint16_t)index_in(canvas, pixels[x], c);
}

static bool is_drawn(const Tile *tile, int32_t y) {
    size_t columns = (size_t)blocks_in(tile->width);
    return !tile->plan.kinds ||
           memchr(tile->plan.kinds + clamp(y, 0, tile->height - 1) / BLOCK * columns, DRAWN_BLOCK, columns);
}

static bool has_own(const Patches *patches) {
    for (int32_t i = 0; i < patches->count; i++)
        if (patches->list[i].source == OWN_TILE) return true;
    return false;
}

/* Rows that no drawn pixel looks at are never touched, so that a small change takes little time. */
static void code_rows(Coder *coder, Walk *walk) {
    const Canvas *canvas = &walk->canvas;
    const Tile *tile = canvas->tile;
    bool looks_back = has_own(&tile->plan.copies) || has_own(&tile->plan.guides);
    for (int32_t y = 0; walk->guides && y < tile->height; y++)
        if (is_drawn(tile, y - 1) || is_drawn(tile, y + MARGIN)) pack_row(canvas, tile->guide, walk->guides, y);
    for (int32_t y = 0; y < tile->height && !coder->damaged; y++) {
        bool drawn = is_drawn(tile, y), read = drawn || looks_back || is_drawn(tile, y + MARGIN);
        if (read && (coder->encoding || tile->origins)) pack_row(canvas, tile->indices, walk->pixels, y);
        if (!drawn)
            memset(walk->marks, WAS_COPIED, (size_t)tile->width);
        else if (tile->plan.mode == MATCHED)
            code_row(coder, walk, MATCHED, y);
        else if (tile->plan.mode == SHADED)
            code_row(coder, walk, SHADED, y);
        else
            code_row(coder, walk, INDEXED, y);
        if (drawn && !coder->encoding) unpack_row(canvas, walk->pixels, tile->indices, y);
        coder->damaged |= !coder->encoding && outruns(walk->slow_pixels, coder->size);
    }
}

static nrq_error open_models(Coder *coder, Tile *tile, Walk *walk) {
    if (tile->plan.mode == INDEXED) return lossless_open_indexer(coder, tile, &walk->models);
    if (tile->plan.mode == SHADED && (tile->count > 1 || tile->channels[0].top >= TOKENS)) return NRQ_ERROR_TILE;
    walk->models =
        tile->plan.mode == SHADED ? lossless_models(&tile->learnt[LEARNT_SHADED], sizeof(Shader)) : open_matcher(tile);
    return walk->models ? NRQ_OK : NRQ_ERROR_MEMORY;
}

nrq_error lossless_code_drawn(Coder *coder, Tile *tile) {
    Walk walk = {.canvas = {.tile = tile, .pitch = pitch_of(tile)}, .index_pixel = lossless_index_kernel(tile->simd)};
    int *positions = walk.canvas.positions;
    for (int c = 0; c < MAX_CHANNELS; c++)
        positions[c + 1] = positions[c] + bit_length((uint32_t)tile->channels[c].top);
    nrq_error error = positions[tile->count] > PIXEL_BITS ? NRQ_ERROR_TILE : open_models(coder, tile, &walk);
    if (error) return error;
    size_t area = (size_t)walk.canvas.pitch * (size_t)(tile->height + MARGIN + 1);
    Pixel *pixels = calloc(tile->guide ? 2 * area : area, sizeof *pixels);
    uint8_t *marks = calloc((size_t)tile->width + 1, 1);
    if (pixels && marks) {
        walk.pixels = pixels + MARGIN * walk.canvas.pitch + MARGIN;
        walk.guides = tile->guide ? walk.pixels + area : NULL;
        walk.marks = marks + 1;
        code_rows(coder, &walk);
        tile->slow_pixels = walk.slow_pixels;
        account_for(tile, coder, SAMPLES);
    }
    error = pixels && marks ? NRQ_OK : NRQ_ERROR_MEMORY;
    free(pixels);
    free(marks);
    return error;
}
