#include "palette.h"

static bool contains(const int16_t *colours, int count, int colour) {
    bool found = false;
    for (int i = 0; i < count; i++) found |= colours[i] == colour;
    return found;
}

static void insert_in_order(Palette *palette, int colour) {
    int i = palette->count++;
    for (; i > 0 && palette->colours[i - 1] > colour; i--) palette->colours[i] = palette->colours[i - 1];
    palette->colours[i] = (int16_t)colour;
}

static bool touches(const BlockContext *context, int colour) {
    const int16_t *upper = context->own.lines + 1, *left = upper + 2 * line_length(context->block);
    return contains(upper, context->block.width, colour - context->own.mean) ||
           contains(left, context->block.height, colour - context->own.mean);
}

static void index_border(const BlockContext *context, Palette *palette) {
    Block block = context->block;
    for (int line = 0, length = line_length(block); line < 2; line++) {
        const int16_t *upper = context->own.lines + line * length + 1, *left = upper + 2 * length;
        for (int x = -1; x <= block.width; x++)
            *index_at(palette, x, -1 - line) = (uint8_t)nearest_colour(palette, upper[x] + context->own.mean);
        for (int y = 0; y < block.height; y++)
            *index_at(palette, -1 - line, y) = (uint8_t)nearest_colour(palette, left[y] + context->own.mean);
    }
}

void code_colours(Coder *coder, const Plane *plane, const BlockContext *context, Palette *palette) {
    const Recent *recent = &plane->recent;
    int16_t wanted[MAX_COLOURS], fresh[MAX_COLOURS] = {0};
    int wanted_count = palette->count, fresh_count = 0, size = floor_log2(area(context->block)) / 2 - 2;
    memcpy(wanted, palette->colours, wanted_count * sizeof *wanted);
    for (int i = 0; i < wanted_count; i++)
        if (!contains(recent->colours, recent->colour_count, wanted[i])) fresh[fresh_count++] = wanted[i];

    palette->count = 0;
    for (int i = 0; i < recent->colour_count && palette->count < MAX_COLOURS; i++) {
        int colour = recent->colours[i];
        BitModel *model =
            &coder->flags.colour_kept[size][floor_log2(i + 1)][touches(context, colour)][min(palette->count, 3)];
        if (code_flag(coder, model, contains(wanted, wanted_count, colour))) insert_in_order(palette, colour);
    }
    int least = palette->count == 0, unit = colour_unit(context), multiple = 0;
    BitModel *models = coder->flags.fresh_colours[min(palette->count, 2)];
    fresh_count = least + code_unary(coder, models, MAX_COLOURS - palette->count - least, fresh_count - least);
    for (int i = 0; i < fresh_count; i++) {
        if (i == 0) {
            multiple = code_number(coder, coder->flags.colour_gap[0], abs(fresh[0]) / unit);
            if (multiple && code_bits(coder, 1, fresh[0] < 0)) multiple = -multiple;
        } else {
            multiple += 1 + code_number(coder, coder->flags.colour_gap[1], fresh[i] / unit - multiple - 1);
        }
        insert_in_order(palette, clamp(multiple * unit, -SAMPLE_LIMIT, SAMPLE_LIMIT));
    }
    for (int i = 0; i < MAX_COLOURS; i++)
        palette->pair_sums[i] =
            i + 1 < palette->count ? (int16_t)(palette->colours[i] + palette->colours[i + 1]) : INT16_MAX;
    index_border(context, palette);
}

static int compare(int a, int b) { return (a >= b) + (a > b); }

/* The fetched pixel leads, moved towards how the neighbours differed from theirs (formats/mixture-references.md, 7). */
static IndexOdds traced_odds(Coder *coder, const Palette *palette, const int16_t *fetched, int stride, int left,
                             int upper, int own) {
    int left_miss = palette->colours[left] - fetched[-1], upper_miss = palette->colours[upper] - fetched[-stride];
    int guess = fetched[0] + (5 * (left_miss + upper_miss) >> 4), predicted = nearest_colour(palette, guess);
    int beside = clamp(predicted + (guess >= palette->colours[predicted] ? 1 : -1), 0, palette->count - 1);
    int gap = abs(palette->colours[beside] - palette->colours[predicted]);
    int doubt = 4 * abs(guess - palette->colours[predicted]) > gap;
    int span = palette->colours[palette->count - 1] - palette->colours[0], miss = abs(left_miss) + abs(upper_miss);
    int unrest = (32 * miss > span) + (8 * miss > span) + (3 * miss > span);
    int place = predicted == 0 ? 0 : predicted == palette->count - 1 ? 1 : 2;
    int agreement = own == predicted ? 0 : own == beside ? 1 : abs(own - predicted) == 1 ? 2 : 3;
    int equals = (left == predicted) + (upper == predicted);
    return (IndexOdds){coder->reference_flags.traced_index[place][doubt][unrest][agreement][equals],
                       {(uint8_t)predicted, (uint8_t)beside, (uint8_t)predicted, (uint8_t)predicted}};
}

IndexOdds index_odds(Coder *coder, const Plane *plane, Block block, Palette *palette, int x, int y) {
    const uint8_t *here = index_at(palette, x, y), *above = here - INDEX_STRIDE;
    int left = here[-1], upper = above[0], corner = above[-1], ahead = x + 1 < block.width || y == 0 ? above[1] : upper;
    int predicted = clamp(left + upper - corner, min(left, upper), max(left, upper));
    if (palette->traced)
        return traced_odds(coder, palette, palette->traced + y * plane->stride + x, plane->stride, left, upper,
                           predicted);
    bool along = here[-2] == left, down = above[-INDEX_STRIDE] == upper;
    if (plane->guide) {
        /* Where the luma repeats a neighbour, the chroma nearly always does. */
        const int16_t *luma = sample_at(plane->guide, block.x + x, block.y + y);
        along = luma[0] == luma[-1], down = luma[0] == luma[-plane->stride];
        predicted = along ? left : down ? upper : predicted;
    }
    int place = palette->count == 2 ? 0 : predicted == 0 ? 1 : predicted == palette->count - 1 ? 2 : 3;
    int pattern = ((compare(left, predicted) * 3 + compare(upper, predicted)) * 3 + compare(corner, predicted)) * 3 +
                  compare(ahead, predicted);
    return (IndexOdds){coder->flags.index[place][pattern][2 * along + down],
                       {(uint8_t)predicted, (uint8_t)left, (uint8_t)upper, (uint8_t)ahead}};
}

/* Offers the leaders, then the rest outwards from the prediction, until one is taken or only one is left. */
int code_index(Coder *coder, const IndexOdds *odds, int count, int index) {
    uint32_t offered = 0;
    for (int turn = 0, rank = 0;; turn++) {
        int distance = (turn - 2) / 2;
        int offer = turn < 4 ? odds->leaders[turn] : odds->leaders[0] + (turn & 1 ? distance : -distance);
        if (offer < 0 || offer >= count || offered >> offer & 1) continue;
        if (rank == count - 1 || code_flag(coder, &odds->models[min(rank, INDEX_RANKS - 1)], index == offer))
            return offer;
        offered |= 1u << offer, rank++;
    }
}

void code_indices(Coder *coder, const Plane *plane, Block block, Palette *palette) {
    bool known = range_is_encoding(&coder->range);
    for (int y = 0; y < block.height && palette->count > 1; y++)
        for (int x = 0; x < block.width; x++) {
            IndexOdds odds = index_odds(coder, plane, block, palette, x, y);
            uint8_t *index = index_at(palette, x, y);
            *index = (uint8_t)code_index(coder, &odds, palette->count, known ? *index : 0);
        }
}

void reconstruct_palette(Plane *plane, const BlockContext *context, Palette *palette) {
    Block block = context->block;
    for (int y = 0; y < block.height; y++) {
        int16_t *row = sample_at(plane, block.x, block.y + y);
        for (int x = 0; x < block.width; x++)
            row[x] = palette->colours[palette->count > 1 ? *index_at(palette, x, y) : 0];
    }
    fill_cells(plane, block, finished_cell(block, PALETTE, context->step, 0));

    Recent *recent = &plane->recent, before = *recent;
    recent->colour_count = 0;
    for (int i = 0; i < palette->count + before.colour_count && recent->colour_count < RECENT_COLOURS; i++) {
        int16_t colour = i < palette->count ? palette->colours[i] : before.colours[i - palette->count];
        if (!contains(recent->colours, recent->colour_count, colour)) recent->colours[recent->colour_count++] = colour;
    }
}
