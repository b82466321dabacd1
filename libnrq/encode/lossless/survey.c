/* Measurements from which Python makes its plans. Samples are packed, and layouts valid. */
#include "common/lossless/tile.h"

/* Adds to `counts`, a row of 2^depth per channel. Returns the highest sample, and counts none if that is too high. */
NRQ_PRIVATE int32_t nrq_lossless_count(const uint16_t *samples, const Layout *layout, int32_t *counts) {
    int32_t channels = layout->channels, size = layout->height * layout->width * channels;
    uint16_t highest = 0;
    for (int32_t i = 0; i < size; i++) highest = samples[i] > highest ? samples[i] : highest;
    for (int32_t i = 0; i < size && !(highest >> layout->depth); i += channels)
        for (int c = 0; c < channels; c++) counts[(c << layout->depth) + samples[i + c]]++;
    return highest;
}

/* Marks the levels of the frame before in `allowed`, if a payload may continue from it. */
NRQ_PRIVATE bool nrq_lossless_earlier_levels(const Memory *memory, const Layout *layout, uint8_t *allowed) {
    const History *history = lossless_history(memory, layout);
    for (int c = 0; history && c < layout->channels; c++)
        for (int32_t i = 0; i <= history->levels[c].top; i++)
            allowed[(c << layout->depth) + history->levels[c].values[i]] = true;
    return history;
}

/* The width and height of each source: 0 where there is none. */
NRQ_PRIVATE void nrq_lossless_measure_sources(const Sheets *sheets, const Memory *memory, const Layout *layout,
                                              int32_t (*sizes)[2]) {
    Source sources[SOURCES];
    lossless_list_sources(sources, layout, lossless_history(memory, layout), sheets);
    for (int i = 0; i < SOURCES; i++) sizes[i][0] = sources[i].width, sizes[i][1] = sources[i].height;
}

/* Reads every `step`th row of a patch that lies in its source. */
NRQ_PRIVATE void nrq_lossless_read_patch(const Sheets *sheets, const Memory *memory, const Layout *layout,
                                         const Patch *patch, int32_t step, uint16_t *samples) {
    Source sources[SOURCES], *source = &sources[patch->source];
    lossless_list_sources(sources, layout, lossless_history(memory, layout), sheets);
    int32_t x = source->x + patch->x + patch->dx, top = source->y + patch->y + patch->dy;
    for (int32_t y = 0; y < patch->height; y += step, samples += patch->width * layout->channels)
        lossless_read_source(source, layout->channels, x, top + y, patch->width, samples);
}

/* Marks as KEPT_BLOCK the blocks within `guide`, which is at the tile's corner, that are off by at most `max_error`. */
NRQ_PRIVATE void nrq_lossless_find_kept(const uint16_t *samples, const Layout *layout, const uint16_t *guide,
                                        int32_t width, int32_t height, int32_t max_error, uint8_t *kinds) {
    int32_t channels = layout->channels, columns = blocks_in(layout->width);
    for (int32_t top = 0; top < layout->height && min(top + BLOCK, layout->height) <= height; top += BLOCK) {
        uint16_t worst[MAX_TILE_SIDE * MAX_CHANNELS] = {0};
        for (int32_t y = top; y < min(top + BLOCK, height); y++) {
            const uint16_t *a = samples + y * layout->width * channels, *b = guide + y * width * channels;
            for (int32_t i = 0; i < width * channels; i++) {
                uint16_t error = (uint16_t)(a[i] > b[i] ? a[i] - b[i] : b[i] - a[i]);
                worst[i] = error > worst[i] ? error : worst[i];
            }
        }
        for (int32_t x = 0; x < layout->width && min(x + BLOCK, layout->width) <= width; x += BLOCK) {
            int32_t error = 0;
            for (int32_t i = x * channels; i < (x + BLOCK) * channels; i++) error = max(error, worst[i]);
            if (error <= max_error) kinds[top / BLOCK * columns + x / BLOCK] = KEPT_BLOCK;
        }
    }
}

/* 16 times about the bits that filters would take for a row's samples from `first` to before `end`. They go by the mean
 * size of the errors, so a few large ones, as at the edges of glyphs, cost them much. */
static int32_t filtered_cost(const uint16_t *row, const uint16_t *above, const Layout *layout, const int32_t *index_of,
                             int32_t first, int32_t end) {
    int32_t sums[MAX_CHANNELS] = {0}, cost = 0, count = end - first, channels = layout->channels;
    for (int32_t at = first * channels; at < end * channels;) {
        for (int32_t c = 0, before = 0; c < channels; c++, at++) {
            const int32_t *index = index_of + (c << layout->depth);
            int32_t west = index[row[at - channels]], north = index[above[at]];
            int32_t miss =
                index[row[at]] - clamp(west + north - index[above[at - channels]], min(west, north), max(west, north));
            sums[c] += abs(miss - before);
            before = miss;
        }
    }
    for (int c = 0; c < channels && count > 0; c++) cost += count * (log16(count + 4 * sums[c]) - log16(count));
    return cost;
}

/* Replaces each of Tile.drawn_bits that is above `least` by a guess at the filtered mode's. `index_of` has a row of
 * 2^depth per channel. */
NRQ_PRIVATE void nrq_lossless_guess_filtered(const uint16_t *samples, const Layout *layout, const int32_t *index_of,
                                             int32_t least, int32_t *bits) {
    ptrdiff_t pitch = layout->width * layout->channels;
    for (int32_t top = 0; top < layout->height; top += BLOCK) {
        for (int32_t x = 0; x < layout->width; x += STRETCH, bits++) {
            if (*bits <= least) continue;
            int32_t cost = 0;
            for (int32_t y = top + 1; y < min(top + BLOCK, layout->height); y += 2)
                cost += 2 * filtered_cost(samples + y * pitch, samples + (y - 1) * pitch, layout, index_of, max(x, 1),
                                          min(x + STRETCH, layout->width));
            *bits = cost / 16;
        }
    }
}
