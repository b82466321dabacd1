#include "shape_index.h"

enum {
    SHARP_EDGE = 1100, /* twice about 20 levels, in a plane's units */
    DARK_BLOT = 16 * 200,
    BLOT_SPACING = 3,
    BLOTS_ACROSS = 5,
};

static void mark_edges(View view, uint8_t *restrict bits) {
    for (int y = 0; y + 1 < view.height; y++, bits += view.width) {
        const int16_t *row = view.samples + y * view.stride;
        for (int x = 0; x + 1 < view.width; x++)
            bits[x] = (int16_t)(row[x + 1] + row[x + view.stride] - 2 * row[x]) > SHARP_EDGE;
    }
}

/* Whether 4x4 pixels are darker than the 12x12 around them. */
static bool mark_blots(View view, uint8_t *restrict bits) {
    int32_t *near = calloc(2 * (size_t)view.width, sizeof *near), *far = near + view.width;
    for (int y = 4; near && y + 8 <= view.height; y++) {
        const int16_t *row = view.samples + y * view.stride;
        for (int x = 0; x < view.width; x++) {
            near[x] = row[x] + row[x + view.stride] + row[x + 2 * view.stride] + row[x + 3 * view.stride];
            far[x] =
                row[x - 4 * view.stride] + row[x + view.stride] + row[x + 2 * view.stride] + row[x + 7 * view.stride];
        }
        for (int x = 4; x + 8 <= view.width; x++)
            bits[y * view.width + x] = far[x - 4] + far[x - 1] + far[x + 4] + far[x + 7] -
                                           (near[x] + near[x + 1] + near[x + 2] + near[x + 3]) >
                                       DARK_BLOT;
    }
    free(near);
    return near;
}

/* Each byte takes in the marks to its right, `spacing` apart. */
static void gather_marks(uint8_t *bits, size_t count, size_t spacing) {
    for (int have = 1; have < 8; have *= 2)
        for (size_t i = 0; i + have * spacing < count; i++) bits[i] |= (uint8_t)(bits[i + have * spacing] << have);
}

static uint64_t mixed(uint64_t hash, uint64_t more) {
    return ((hash ^ hash >> 29) + more) * UINT64_C(0x9E3779B97F4A7C15);
}

static uint64_t edge_square(const uint8_t *bits, int stride) {
    uint64_t square = 0;
    for (int y = 0; y < SHAPE_SIDE - 1; y++) square = square << 8 | (bits[y * stride] & 0x7F);
    return square;
}

ALWAYS_INLINE uint32_t key_at(const ShapeIndex *index, ShapeKind kind, int place) {
    int stride = index->view.width;
    const uint8_t *bits = index->bits[kind == BLOTS] + place;
    uint64_t hash = 0;
    if (kind == BLOTS) {
        for (int y = 0; y < BLOTS_ACROSS; y++)
            hash = hash << 8 | (bits[y * BLOT_SPACING * stride] & ((1 << BLOTS_ACROSS) - 1));
    } else {
        hash = edge_square(bits, stride);
    }
    if (!(hash & (hash - 1))) return 0;
    for (int x = SHAPE_SIDE; kind == WIDE_EDGES && x < 4 * SHAPE_SIDE; x += SHAPE_SIDE)
        hash = mixed(hash, 0) + edge_square(bits + x, stride);
    return (uint32_t)(mixed(mixed(hash, 0), 0) >> 32) | 1;
}

uint32_t shape_key(const ShapeIndex *index, ShapeKind kind, int x, int y) {
    Block extent = shape_extent(kind, x, y);
    bool fits = x >= 0 && y >= 0 && x + extent.width <= index->view.width && y + extent.height <= index->view.height;
    return fits ? key_at(index, kind, y * index->view.width + x) : 0;
}

/* Along a straight line a key repeats from place to place, and once is enough. */
ALWAYS_INLINE void chain_places(ShapeIndex *index, ShapeKind kind) {
    View view = index->view;
    Block extent = shape_extent(kind, 0, 0);
    int32_t *latest = index->latest + ((size_t)kind << index->key_bits),
            *earlier = index->earlier + (size_t)kind * view.width * view.height;
    for (int y = 0; y + extent.height <= view.height; y++)
        for (int x = 0, place = y * view.width; x + extent.width <= view.width; x++, place++) {
            uint32_t key = key_at(index, kind, place);
            int32_t *head = &latest[key >> (32 - index->key_bits)];
            if (!key || (kind != BLOTS && (*head == place || *head == place + 1 - view.width))) continue;
            earlier[place] = *head, *head = place + 1;
        }
}

bool open_shape_index(ShapeIndex *index, View view, bool chained) {
    size_t places = (size_t)view.width * view.height;
    *index = (ShapeIndex){
        .view = view, .bits = {calloc(2, places)}, .key_bits = clamp(bit_length((uint32_t)places) - 3, 8, 20)};
    if (!index->bits[0]) return false;
    index->bits[1] = index->bits[0] + places;
    mark_edges(view, index->bits[0]);
    if (!mark_blots(view, index->bits[1])) return false;
    gather_marks(index->bits[0], places, 1), gather_marks(index->bits[1], places, BLOT_SPACING);
    if (!chained) return true;
    index->latest = calloc((size_t)SHAPE_KINDS << index->key_bits, sizeof *index->latest);
    index->earlier = malloc(SHAPE_KINDS * places * sizeof *index->earlier);
    if (!index->latest || !index->earlier) return false;
    chain_places(index, WIDE_EDGES), chain_places(index, SQUARE_EDGES), chain_places(index, BLOTS);
    return true;
}

void close_shape_index(ShapeIndex *index) { free(index->bits[0]), free(index->latest), free(index->earlier); }
