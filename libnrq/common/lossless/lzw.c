/* The LZW mode (formats/lossless.md): a rectangle of a GIF's own phrases, laid over a backdrop. */
#include "phrases.h"

enum { SIDE_BITS = 10, SOURCE_BITS = 3 };

static void code_rectangle(Coder *coder, const Tile *tile, Rectangle *area) {
    area->x = code_bits(coder, SIDE_BITS, area->x);
    area->y = code_bits(coder, SIDE_BITS, area->y);
    area->width = code_bits(coder, SIDE_BITS, area->width - 1) + 1;
    area->height = code_bits(coder, SIDE_BITS, area->height - 1) + 1;
    coder->damaged |= area->x + area->width > tile->width || area->y + area->height > tile->height;
}

static void code_overlay(Coder *coder, const Tile *tile, Overlay *overlay) {
    overlay->source = code_bits(coder, SOURCE_BITS, overlay->source);
    if (!overlay->source)
        overlay->wiped = (Rectangle){0, 0, tile->width, tile->height};
    else if (code_bits(coder, 1, overlay->wiped.width > 0))
        code_rectangle(coder, tile, &overlay->wiped);
    for (int c = 0; overlay->wiped.width && c < tile->stride; c++)
        overlay->fill[c] = (uint8_t)code_bits(coder, COLOUR_BITS, overlay->fill[c]);
    code_rectangle(coder, tile, &overlay->area);
    overlay->interlaced = code_bits(coder, 1, overlay->interlaced);
    overlay->transparent = code_bits(coder, 1, overlay->transparent);
    overlay->room = code_bits(coder, ROOM_BITS, overlay->room);
}

static void paint_backdrop(const Tile *tile, const History *history, uint16_t *samples) {
    const Overlay *overlay = &tile->plan.overlay;
    for (int32_t y = 0; y < tile->height; y++) {
        Pixels source = overlay->source ? history->pictures[overlay->source - FIRST_EARLIER].pixels : (Pixels){0};
        for (int32_t x = 0; x < tile->width; x++) {
            bool wiped = is_inside(overlay->wiped, x, y);
            for (int c = 0; c < tile->stride; c++)
                *samples++ = wiped ? overlay->fill[c]
                                   : load_sample(source.data + y * source.row_stride + x * source.pixel_stride +
                                                     c * source.channel_stride,
                                                 source.sample_bytes);
        }
    }
}

/* Where in the tile the area's `row`-th row to be coded starts, in pixels. */
static ptrdiff_t start_of_row(const Tile *tile, int32_t row) {
    static const int8_t PASSES[][2] = {{0, 8}, {4, 8}, {2, 4}, {1, 2}}; /* the first row, and the step */
    Rectangle area = tile->plan.overlay.area;
    for (int pass = 0; tile->plan.overlay.interlaced; pass++) {
        int first = PASSES[pass][0], step = PASSES[pass][1], rows = (area.height - first + step - 1) / step;
        if (row < rows) {
            row = first + row * step;
            break;
        }
        row -= rows;
    }
    return (ptrdiff_t)(area.y + row) * tile->width + area.x;
}

ALWAYS_INLINE Shades shades_at(const Tile *tile, const uint16_t *samples, ptrdiff_t pixel) {
    Shades shades = {0};
    for (int c = 0; c < tile->stride; c++) shades[c] = samples[pixel * tile->stride + c];
    return shades;
}

/* `pixels` and `guides` hold the area's rows in the order in which they are coded. */
ALWAYS_INLINE void parse_rows(Coder *coder, Parser *parser, Pixel *pixels, const Pixel *guides) {
    const Canvas *canvas = &parser->canvas;
    const Tile *tile = canvas->tile;
    const Overlay *overlay = &tile->plan.overlay;
    for (int32_t y = 0; y < overlay->area.height && !coder->damaged; y++) {
        ptrdiff_t at = start_of_row(tile, y), place = y * canvas->pitch;
        for (int32_t x = 0; x < overlay->area.width; x++, at++, place++) {
            int marks = coder->encoding ? overlay->marks[at] : 0, symbol = TRANSPARENT;
            if (coder->encoding && !(marks & SHOWS_BACKDROP))
                symbol = lossless_find_colour(&parser->models->palette, colour_of(shades_at(tile, tile->indices, at)));
            pixels[place] = parse_pixel(coder, parser, pixels + place, guides + place, x, y, symbol, marks);
            for (int c = 0; !coder->encoding && c < tile->stride; c++)
                tile->indices[at * tile->stride + c] = (uint16_t)index_in(canvas, pixels[place], c);
        }
    }
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void parse_avx2(Coder *coder, Parser *parser, Pixel *pixels, const Pixel *guides) {
    parse_rows(coder, parser, pixels, guides);
}
#endif

static void parse(Coder *coder, Parser *parser, Pixel *pixels, const Pixel *guides) {
#if NRQ_HAVE_AVX2
    if (parser->canvas.tile->simd && has_avx2()) {
        parse_avx2(coder, parser, pixels, guides);
        return;
    }
#endif
    parse_rows(coder, parser, pixels, guides);
}

static void open_parser(Parser *parser, const Tile *tile, PhraseModels *models) {
    const Overlay *overlay = &tile->plan.overlay;
    parser->canvas = (Canvas){.tile = tile, .pitch = overlay->area.width + 2 * MARGIN};
    for (int c = 0; c <= COLOUR_CHANNELS; c++) parser->canvas.positions[c] = c * COLOUR_BITS;
    parser->models = models;
    for (int i = 0; i < models->palette.count; i++)
        parser->shades[i] = shades_of_colour(models->palette.colours[i]) << SHADE_BITS;
    parser->transparent = overlay->transparent;
    parser->dictionary.room = overlay->room;
    clear_dictionary(&parser->dictionary);
}

/* A decoder paints the backdrop in the tile, and the area over it. An encoder's tile stays as it is. */
static nrq_error code_area(Coder *coder, Tile *tile, const History *history, PhraseModels *models) {
    Rectangle area = tile->plan.overlay.area;
    size_t plane = (size_t)(area.width + 2 * MARGIN) * (size_t)(area.height + MARGIN + 1);
    Pixel *planes = calloc(2 * plane, sizeof *planes);
    Parser *parser = calloc(1, sizeof *parser);
    uint16_t *backdrop =
        coder->encoding ? malloc((size_t)tile->height * tile->width * tile->stride * sizeof *backdrop) : tile->indices;
    nrq_error error = planes && parser && backdrop ? NRQ_OK : NRQ_ERROR_MEMORY;
    if (!error) {
        open_parser(parser, tile, models);
        paint_backdrop(tile, history, backdrop);
        const Canvas *canvas = &parser->canvas;
        Pixel *pixels = planes + MARGIN * canvas->pitch + MARGIN, *guides = pixels + plane;
        for (int32_t y = 0; y < area.height; y++) {
            ptrdiff_t start = start_of_row(tile, y);
            for (int32_t x = 0; x < area.width; x++)
                guides[y * canvas->pitch + x] = pixel_of(canvas, shades_at(tile, backdrop, start + x));
        }
        parse(coder, parser, pixels, guides);
        account_for(tile, coder, SAMPLES);
    }
    if (coder->encoding) free(backdrop);
    free(parser);
    free(planes);
    return !error && coder->damaged ? NRQ_ERROR_TILE : error;
}

nrq_error lossless_code_lzw(Coder *coder, Tile *tile, const Layout *layout, const History *history) {
    if (layout->depth != COLOUR_BITS || layout->channels > COLOUR_CHANNELS) return NRQ_ERROR_TILE;
    Overlay *overlay = &tile->plan.overlay;
    code_overlay(coder, tile, overlay);
    account_for(tile, coder, HEADER);
    tile->slow_pixels = overlay->area.width * overlay->area.height;
    if (coder->damaged || outruns(tile->slow_pixels, coder->size)) return NRQ_ERROR_TILE;
    if (overlay->source && !holds_like(history, overlay->source - FIRST_EARLIER, layout)) return NRQ_ERROR_TILE;
    for (tile->count = 0; tile->count < tile->stride; tile->count++)
        tile->channels[tile->count] = (Channel){.offset = tile->count, .top = UINT8_MAX};
    PhraseModels *models = lossless_models(&tile->learnt[LEARNT_LZW], sizeof *models);
    if (!models) return NRQ_ERROR_MEMORY;
    if (!lossless_code_palette(coder, tile, &models->palette) || models->palette.count > GIF_COLOURS)
        return NRQ_ERROR_TILE;
    return code_area(coder, tile, history, models);
}
