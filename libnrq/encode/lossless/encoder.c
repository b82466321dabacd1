/* Encodes a tile by the plan that Python gives. */
#include "common/lossless/palette.h"
#include "fit.h"

typedef struct {
    Layout layout;
    const uint16_t *samples; /* packed, each below 2^depth */
    const uint8_t *allowed;  /* a row of 2^depth per channel, nonzero at the values that samples may take */
    const Sheets *sheets;
    const Memory *memory;
    Plan plan;
    int32_t *drawn_bits; /* NULL, or zeros for Tile.drawn_bits */
    int32_t tolerances[MAX_CHANNELS];
    int32_t generation, effort;
    bool simd;
} LosslessRequest;

enum { COLOUR_SLOT_BITS = 12 };

/* Lists the `allowed` values in `levels`, and gives each of a channel's samples its index there. */
static void index_channel(const uint16_t *samples, uint16_t *indices, size_t pixels, int stride, int depth,
                          const uint8_t *allowed, Levels *levels, uint16_t *index_of) {
    int32_t count = 0;
    for (int32_t value = 0; value < 1 << depth; value++) {
        index_of[value] = (uint16_t)count;
        if (allowed[value]) levels->values[count++] = (uint16_t)value;
    }
    levels->top = count - 1;
    for (size_t i = 0; i < pixels; i++) indices[i * stride] = index_of[samples[i * stride]];
}

/* `slots` are a hash set of the palette: each is 0, or a colour's number from 1. False if the palette is full. */
static bool add_colour(Palette *palette, uint16_t *slots, Colour colour) {
    size_t at = colour * MULTIPLIER >> (64 - COLOUR_SLOT_BITS);
    while (slots[at] && palette->colours[slots[at] - 1] != colour) at = (at + 1) % (1 << COLOUR_SLOT_BITS);
    if (slots[at]) return true;
    if (palette->count == MAX_COLOURS) return false;
    palette->colours[palette->count++] = colour;
    slots[at] = (uint16_t)palette->count;
    return true;
}

static Colour colour_at(const Tile *tile, const uint16_t *indices, int32_t pixel) {
    Colour colour = 0;
    for (int c = 0; c < tile->count; c++) colour |= spread(indices[pixel * tile->stride + tile->channels[c].offset], c);
    return colour;
}

/* `palette` comes in as the last frame's. Its colours stay if all might be one GIF's, as they would soon be back. */
static bool choose_colours(const Tile *tile, Palette *palette) {
    Palette needed = {0};
    uint16_t slots[1 << COLOUR_SLOT_BITS] = {0};
    const uint8_t *marks = tile->plan.overlay.marks;
    for (int32_t i = 0; i < tile->height * tile->width; i++) {
        int32_t origin = tile->origins ? tile->origins[i] : FREE_PIXEL;
        if (!is_coded(origin) || (marks && marks[i] & SHOWS_BACKDROP)) continue;
        Colour colour = colour_at(tile, tile->indices, i);
        if (origin == GUIDED_PIXEL && colour == colour_at(tile, tile->guide, i)) continue;
        if (!add_colour(&needed, slots, colour)) return false;
    }
    int32_t count = needed.count;
    for (int i = 0; i < palette->count; i++) add_colour(&needed, slots, palette->colours[i]);
    if (needed.count > GIF_COLOURS) needed.count = count;
    if (needed.count == 0) add_colour(&needed, slots, 0);
    *palette = needed;
    return true;
}

/* The encoder learns on a copy of the models of its mode. False without memory. */
static bool borrow_models(Learnt learnt[LEARNERS], const History *history, const Plan *plan) {
    if (!history || !plan->follows || plan->mode < MATCHED || plan->mode == UNCHANGED) return true;
    Learner learner = plan->mode == LZW ? LEARNT_LZW : (Learner)(plan->mode - MATCHED);
    return lossless_copy_models(&learnt[learner], history->learnt[learner]);
}

/* `size` is the room in `payload`, and becomes the payload's size, which is above that if it did not fit.
 * NRQ_ERROR_TILE: that, or the plan cannot hold these samples. */
NRQ_PRIVATE nrq_error nrq_lossless_encode(const LosslessRequest *request, uint8_t *payload, size_t *size) {
    const Layout *layout = &request->layout;
    if (!is_valid_layout(layout)) return NRQ_ERROR_ARGUMENT;
    int channels = layout->channels, depth = layout->depth;
    size_t pixels = (size_t)layout->height * (size_t)layout->width, span = (size_t)1 << depth;
    uint16_t *memory = calloc(pixels * channels + span * (channels + 1), sizeof *memory);
    if (!memory) return NRQ_ERROR_MEMORY;
    uint16_t *index_of = memory + span * channels, *indices = index_of + span;
    Levels levels[MAX_CHANNELS];
    for (int c = 0; c < channels && request->plan.mode != UNCHANGED; c++) {
        levels[c].values = memory + span * c;
        index_channel(request->samples + c, indices + c, pixels, channels, depth, request->allowed + span * c,
                      &levels[c], index_of);
    }
    Learnt learnt[LEARNERS] = {0};
    Tile tile = {.generation = request->generation,
                 .height = layout->height,
                 .width = layout->width,
                 .stride = channels,
                 .indices = indices,
                 .plan = request->plan,
                 .learnt = learnt,
                 .simd = request->simd,
                 .effort = request->effort,
                 .fit = lossless_fit,
                 .choose_colours = choose_colours,
                 .drawn_bits = request->drawn_bits};
    memcpy(tile.tolerances, request->tolerances, sizeof tile.tolerances);
    const History *history = lossless_history(request->memory, layout);
    Coder coder = lossless_encoder(payload, *size);
    nrq_error error = borrow_models(learnt, history, &tile.plan) ? NRQ_OK : NRQ_ERROR_MEMORY;
    if (!error) error = lossless_code_tile(&coder, &tile, layout, levels, history, request->sheets);
    lossless_forget(learnt);
    free(memory);
    if (!error) *size = lossless_finish(&coder);
    return !error && outruns(tile.slow_pixels, *size) ? NRQ_ERROR_TILE : error;
}
