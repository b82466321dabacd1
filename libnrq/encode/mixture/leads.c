#include "leads.h"

#include <math.h>

static View luma_of(const Reference *reference) {
    return (View){reference->planes[0], reference->width, reference->height, reference->stride};
}

static bool convert_luma(const Tile *tile, Reference *sheet, Studied *studied) {
    studied->luma = malloc((size_t)sheet->width * sheet->height * sizeof *studied->luma);
    if (!studied->luma) return false;
    copy_region(tile, sheet, 0, (Block){0, 0, sheet->width, sheet->height}, studied->luma, sheet->width);
    sheet->planes[0] = studied->luma, sheet->stride = sheet->width;
    return true;
}

static bool find_field(const Tile *tile, View source, const Reference *reference, bool simd, Studied *studied) {
    View aligned = luma_of(reference);
    aligned.samples = view_at(aligned, reference->x, reference->y).values;
    aligned.width -= reference->x, aligned.height -= reference->y;
    float step = (float)exp2_q4(tile->header.steps[0]) / 16;
    studied->field = malloc((size_t)field_count(source.width) * field_count(source.height) * sizeof *studied->field);
    return studied->field && nrq_mixture_motion_field(&source, &aligned, step * step / 8, simd, studied->field);
}

static bool study(Leads *leads, Tile *tile, int number, View source, bool simd) {
    Reference *reference = &tile->references->list[number];
    Studied *studied = &leads->references[number];
    for (int i = 0; i < number; i++)
        studied->is_repeat |= reference->age && reference->age == tile->references->list[i].age;
    if (studied->is_repeat) return true;
    if (reference->sheet && !convert_luma(tile, reference, studied)) return false;
    if ((reference->sheet || number == 0) && !find_field(tile, source, reference, simd, studied)) return false;
    return !tile->header.screen_tools || open_shape_index(&studied->index, luma_of(reference), true);
}

Leads *open_leads(Tile *tile, View source, bool simd) {
    Leads *leads = calloc(1, sizeof *leads);
    bool is_ready = leads && (!tile->header.screen_tools || open_shape_index(&leads->source, source, false));
    for (int i = 0; is_ready && i < tile->references->count; i++) is_ready = study(leads, tile, i, source, simd);
    if (!is_ready) close_leads(leads);
    return is_ready ? leads : NULL;
}

void close_leads(Leads *leads) {
    if (!leads) return;
    for (Studied *studied = leads->references; studied < leads->references + MAX_REFERENCES; studied++)
        free(studied->luma), free(studied->field), close_shape_index(&studied->index);
    close_shape_index(&leads->source);
    free(leads);
}

/* Of the difference between two squares, in which a change of brightness does not count. */
static float variance_between(Matrix a, Matrix b) {
    int64_t sum = 0, squares = 0;
    for (int y = 0; y < FIELD_SIDE; y++)
        for (int x = 0; x < FIELD_SIDE; x++) {
            int difference = a.values[y * a.stride + x] - b.values[y * b.stride + x];
            sum += difference, squares += difference * difference;
        }
    return (float)(squares * FIELD_SIDE * FIELD_SIDE - sum * sum) / (FIELD_SIDE * FIELD_SIDE * FIELD_SIDE * FIELD_SIDE);
}

static float least_variance_left(const Leads *leads, const Tile *tile, View source, int x, int y) {
    float least = INFINITY;
    for (int number = 0; number < tile->references->count; number++) {
        const Reference *sheet = &tile->references->list[number];
        Displacement found =
            leads->references[number].field[y / FIELD_SIDE * field_count(source.width) + x / FIELD_SIDE];
        for (int moved = 0; moved < 2 && isfinite(found.error); moved++) {
            Matrix there = view_at(luma_of(sheet), sheet->x + x + moved * found.x, sheet->y + y + moved * found.y);
            least = fminf(least, variance_between(view_at(source, x, y), there));
        }
    }
    return least;
}

bool sheets_are_alike(const Leads *leads, const Tile *tile, View source) {
    enum {
        CLOSE_MATCH = 8,
        ONE_IN = 25
    }; /* the first leaves so many times less variance; the second is of the squares */
    static const int16_t ZEROS[FIELD_SIDE];
    float step = (float)exp2_q4(tile->header.steps[0]) / 16;
    int busy = 0, matched = 0;
    for (int y = 0; y + FIELD_SIDE <= source.height; y += FIELD_SIDE)
        for (int x = 0; x + FIELD_SIDE <= source.width; x += FIELD_SIDE) {
            float variance = variance_between(view_at(source, x, y), (Matrix){ZEROS, 0});
            if (variance < step * step / 4) continue;
            busy++, matched += CLOSE_MATCH * least_variance_left(leads, tile, source, x, y) < variance;
        }
    return ONE_IN * matched >= busy;
}

/* The two best places for one key, by the error over its pixels and, where there is room, as many around them. */
static void follow_chains(const Leads *leads, const Tile *tile, const SearchKernels *kernels, ShapeKind kind,
                          Block extent, int reach, Source best[2]) {
    enum { ERROR_SHIFT = 3 };
    uint32_t key = shape_key(&leads->source, kind, extent.x, extent.y), errors[2] = {UINT32_MAX, UINT32_MAX};
    if (!key) return;
    Matrix own = view_at(leads->source.view, extent.x, extent.y);
    for (int number = 0; number < tile->references->count; number++) {
        const Reference *reference = &tile->references->list[number];
        const ShapeIndex *index = &leads->references[number].index;
        int32_t link = index->latest ? first_with_key(index, kind, key) : 0;
        for (int left = reach; link && left > 0 && errors[1]; left--, link = next_with_key(index, kind, link)) {
            int x = (link - 1) % reference->width, y = (link - 1) / reference->width;
            uint32_t error =
                kernels->squared_error(own, view_at(index->view, x, y), extent.width, extent.height, ERROR_SHIFT);
            if (error >= errors[1]) continue;
            int place = error >= errors[0];
            errors[1] = errors[0], best[1] = best[0];
            errors[place] = error;
            best[place] =
                (Source){{saturate(4 * (x - reference->x - extent.x)), saturate(4 * (y - reference->y - extent.y))},
                         (int16_t)(number + 1)};
        }
    }
}

void find_shapes(Leads *leads, const Tile *tile, const SearchKernels *kernels, Block root, int reach) {
    memset(leads->by_shape, 0, sizeof leads->by_shape);
    for (int row = 0; row < ROOT_SHAPES; row++)
        for (int column = 0; column < ROOT_SHAPES; column++)
            for (ShapeKind kind = 0; kind < SHAPE_KINDS; kind++) {
                Block extent = shape_extent(kind, root.x + column * SHAPE_SIDE, root.y + row * SHAPE_SIDE);
                follow_chains(leads, tile, kernels, kind, extent, reach, leads->by_shape[row][column] + 2 * kind);
            }
}

static int add_source(Source *sources, int count, int room, Source source) {
    for (int i = 0; i < count; i++)
        if (same_source(sources[i], source)) return count;
    if (source.reference && count < room) sources[count++] = source;
    return count;
}

static int add_from_fields(const Leads *leads, const Tile *tile, Block block, Source *sources, int count, int room) {
    int columns = field_count(tile->header.width), step = max(max(block.width, block.height) / 2, FIELD_SIDE);
    for (int number = 0; number < tile->references->count; number++) {
        const Displacement *field = leads->references[number].field;
        if (!leads->references[number].is_repeat)
            count = add_source(sources, count, room, no_motion(number + 1).sources[0]);
        for (int y = block.y; field && y < min(block.y + block.height, tile->header.height); y += step)
            for (int x = block.x; x < min(block.x + block.width, tile->header.width); x += step) {
                Displacement found = field[y / FIELD_SIDE * columns + x / FIELD_SIDE];
                count = add_source(sources, count, room,
                                   (Source){{(int16_t)(4 * found.x), (int16_t)(4 * found.y)}, (int16_t)(number + 1)});
            }
    }
    return count;
}

int list_leads(const Leads *leads, const Tile *tile, Block block, Source *sources, int room) {
    static const int8_t ORDER[SHAPE_LEADS] = {0, 2, 4, 1, 3, 5}; /* each kind's best comes first */
    int count = add_from_fields(leads, tile, block, sources, 0, room / 2);
    int left = block.x % ROOT / SHAPE_SIDE, top = block.y % ROOT / SHAPE_SIDE;
    int right = (block.x % ROOT + block.width - 1) / SHAPE_SIDE,
        bottom = (block.y % ROOT + block.height - 1) / SHAPE_SIDE;
    for (int i = 0; tile->header.screen_tools && i < SHAPE_LEADS; i++) {
        int back = ORDER[i] / 2 != SQUARE_EDGES && block.width <= 2 * SHAPE_SIDE; /* longer keys reach in from before */
        for (int row = max(top - (back && ORDER[i] / 2 == BLOTS), 0); row <= bottom; row++)
            for (int column = max(left - back, 0); column <= right && count < room; column++)
                count = add_source(sources, count, room, leads->by_shape[row][column][ORDER[i]]);
    }
    return count;
}
