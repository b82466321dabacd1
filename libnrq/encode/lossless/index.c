#include "index.h"

enum { MAX_BUCKET_BITS = 20, MAX_SQUARES = 1 << 21, MAX_SHEET_ENTRIES = 1 << 22, MAX_KEYED_PIXELS = 1 << 26 };

bool lossless_open_index(Index *index, int32_t room) {
    index->room = room;
    index->bucket_bits = clamp(bit_length((uint32_t)room) - 1, 1, MAX_BUCKET_BITS);
    index->buckets = calloc((size_t)1 << index->bucket_bits, sizeof *index->buckets);
    index->entries = malloc(((size_t)room + 1) * sizeof *index->entries);
    return index->buckets && index->entries;
}

void lossless_close_index(Index *index) {
    for (int i = 0; i < SOURCES; i++) free(index->planes[i].keys);
    free(index->buckets);
    free(index->entries);
}

ALWAYS_INLINE void key_pixels(const uint16_t *samples, int32_t count, int channels, Key multiplier, Key *keys) {
    for (int32_t i = 0; i < count; i++, samples += channels) {
        Key key = 0;
        for (int c = 0; c < channels; c++) key = key * multiplier + samples[c];
        keys[i] = key;
    }
}

static void make_keys(const uint16_t *samples, int32_t count, const Layout *layout, Key *keys) {
    Key multiplier = layout->channels * layout->depth > 32 ? (Key)MULTIPLIER : 1u << layout->depth;
    if (layout->channels == 3 && layout->depth == 8) /* the usual case, with constants */
        key_pixels(samples, count, 3, 1 << 8, keys);
    else
        key_pixels(samples, count, layout->channels, multiplier, keys);
}

static Key *new_plane(Index *index, int source, int32_t width, int32_t height) {
    index->planes[source] = (KeyPlane){malloc((size_t)width * height * sizeof(Key)), width, height};
    return index->planes[source].keys;
}

bool lossless_key_tile(Index *index, const uint16_t *samples, const Layout *layout) {
    Key *keys = new_plane(index, OWN_TILE, layout->width, layout->height);
    if (keys) make_keys(samples, layout->width * layout->height, layout, keys);
    return keys;
}

bool lossless_key_source(Index *index, const Source *sources, int number, const Layout *layout) {
    const Source *source = &sources[number];
    Key *keys = new_plane(index, number, source->width, source->height);
    uint16_t *row = malloc((size_t)source->width * layout->channels * sizeof *row);
    bool ready = keys && row;
    for (int32_t y = 0; ready && y < source->height; y++) {
        lossless_read_source(source, layout->channels, 0, y, source->width, row);
        make_keys(row, source->width, layout, keys + (ptrdiff_t)y * source->width);
    }
    free(row);
    return ready;
}

static void list_sheet(Index *index, int source, bool squares) {
    const KeyPlane *plane = &index->planes[source];
    for (int32_t y = 1; y < plane->height; y++)
        for (int32_t x = 1; x < plane->width; x++) {
            if (!is_surprise(plane->keys + (ptrdiff_t)y * plane->width + x, plane->width)) continue;
            if (squares && index->count < MAX_SQUARES) add_entry(index, window_hash(plane, SQUARE, x, y), source, x, y);
            add_entry(index, window_hash(plane, RUN, x, y), source, x, y);
        }
}

NRQ_PRIVATE void nrq_lossless_close_sheet_index(Index *index) {
    if (index) lossless_close_index(index);
    free(index);
}

/* An index of the sheets for all payloads with this layout's channels and depth. NULL without memory. */
NRQ_PRIVATE Index *nrq_lossless_index_sheets(const Sheets *sheets, const Layout *layout, bool squares) {
    Source sources[SOURCES];
    lossless_list_sources(sources, layout, NULL, sheets);
    Index *index = calloc(1, sizeof *index);
    bool ready = index;
    int32_t pixels = 0;
    for (int i = FIRST_SHEET; ready && i < SOURCES; i++) {
        int32_t area = sources[i].width * sources[i].height;
        if (area == 0 || pixels + area > MAX_KEYED_PIXELS) continue;
        pixels += area;
        ready = lossless_key_source(index, sources, i, layout);
    }
    if (ready && lossless_open_index(index, min(squares ? pixels : pixels / 8, MAX_SHEET_ENTRIES))) {
        for (int i = FIRST_SHEET; i < SOURCES; i++) list_sheet(index, i, squares);
        return index;
    }
    nrq_lossless_close_sheet_index(index);
    return NULL;
}
