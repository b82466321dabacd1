/* The checks of `lossless`. Its kernels take a whole plane, which the real coder sets up and hands to `Tile.fit`. */
#include "encode/lossless/fit.h"
#include "trial.h"

enum { MAX_EFFORT = 9 };

/* `lossless` chooses its kernels where it needs them, and has no table of its own. */
typedef struct {
    ScanKernel *scan;
    bool (*fit)(Plane *plane, int effort);
} Table;

static Trial *current; /* `Tile.fit` takes no context */

static const Table *kernels(void) { return current->table; }
static bool is_simd(void) { return kernels()->scan != lossless_scan_kernel(false); }

static Tile draw_tile(Trial *trial, int min_side, int max_side) {
    Tile tile = {.plan.mode = FILTERED, .simd = is_simd()};
    tile.width = pick(trial, min_side, max_side), tile.height = pick(trial, min_side, max_side);
    tile.count = tile.stride = pick(trial, 1, REFERENCES + 1);
    tile.effort = pick(trial, 1, MAX_EFFORT);
    int top = (1 << pick(trial, 1, 16)) - 1, tolerance = pick(trial, 0, 2) ? 0 : pick(trial, 1, top);
    for (int i = 0; i < tile.count; i++) tile.channels[i] = (Channel){i, top, tolerance};
    int samples = tile.width * tile.height * tile.count, blocks = blocks_in(tile.width) * blocks_in(tile.height);
    tile.indices = DRAW(trial, uint16_t, samples, 0, top);
    if (pick(trial, 0, 1)) tile.guide = DRAW(trial, uint16_t, samples, 0, top);
    if (!tolerance && pick(trial, 0, 1)) {
        tile.plan.kinds = DRAW(trial, uint8_t, blocks, DRAWN_BLOCK, KEPT_BLOCK);
        tile.plan.kinds[0] = FILTERED_BLOCK;
    }
    return tile;
}

/* The payload is a buffer of the trial, and so is compared. */
static nrq_bytes encode(Trial *trial, Tile *tile) {
    size_t room = (1 << 16) + (size_t)8 * tile->width * tile->height * tile->count;
    uint8_t *payload = OUTPUT(trial, uint8_t, room);
    Coder coder = lossless_encoder(payload, room);
    REQUIRE(!lossless_code_filtered(&coder, tile));
    size_t size = lossless_finish(&coder);
    REQUIRE(size <= room && !coder.damaged);
    return (nrq_bytes){payload, size};
}

static bool decodes(nrq_bytes payload, Tile *tile) {
    Coder coder = lossless_decoder(payload.data, payload.size);
    REQUIRE(!lossless_code_filtered(&coder, tile));
    return !coder.damaged;
}

static void record_rows(const Plane *plane, const int32_t *values) {
    record(current, values, plane->height * plane->pitch * sizeof *values);
}

/* Any filters that a payload can hold, and then the encoder's dry run with them. */
static bool draw_filters(Plane *plane, int effort, bool simd) {
    (void)effort, (void)simd;
    int limit = MAX_WEIGHT >> pick(current, 0, 8);
    plane->class_count = pick(current, 1, MAX_CLASSES);
    for (int i = 0; i < plane->block_rows * plane->block_columns; i++)
        plane->classes[i] = (uint8_t)pick(current, 0, plane->class_count - 1);
    for (Filters *filters = plane->filters; filters < plane->filters + plane->class_count; filters++) {
        for (int i = 0; i < plane->stencils[MEAN].count; i++)
            filters->weights[MEAN][i] = plane->stencils[MEAN].anchors[i] == i ? 0 : pick(current, -limit, limit);
        for (int i = 0; i < plane->stencils[SCALE].count; i++) filters->weights[SCALE][i] = pick(current, 0, limit);
        filters->floor = pick(current, 0, limit);
    }
    kernels()->scan(plane, NULL, NULL);
    record_rows(plane, plane->samples), record_rows(plane, plane->errors), record_rows(plane, plane->scales);
    return true;
}

/* In all three of its roles: the dry run, encoding and decoding. The last is the one timed. */
static void check_scan(Trial *trial) {
    current = trial;
    Tile tile = draw_tile(trial, 1, 5 * BLOCK);
    int samples = tile.width * tile.height * tile.count;
    tile.fit = draw_filters;
    nrq_bytes payload = encode(trial, &tile);
    const uint16_t *source = tile.indices;
    tile.indices = OUTPUT(trial, uint16_t, samples);
    TIMED(trial, REQUIRE(decodes(payload, &tile)));
    for (int i = 0; i < samples && !tile.plan.kinds; i++)
        REQUIRE(abs(tile.indices[i] - source[i]) <= tile.channels[0].tolerance);

    tile.indices = OUTPUT(trial, uint16_t, samples);
    payload.size /= 2;
    *OUTPUT(trial, bool, 1) = decodes(payload, &tile);
}

static bool timed_fit(Plane *plane, int effort, bool simd) {
    (void)simd;
    TIMED(current, REQUIRE(kernels()->fit(plane, effort)));
    return true;
}

/* The filters and classes that it chose are in the payload. Only a large plane gets more than one class. */
static void check_fit(Trial *trial) {
    current = trial;
    Tile tile = pick(trial, 0, 1) ? draw_tile(trial, 1, 5 * BLOCK) : draw_tile(trial, 150, 190);
    tile.fit = timed_fit;
    encode(trial, &tile);
}

static bool fit_portable(Plane *plane, int effort) { return lossless_fit(plane, effort, false); }
static bool fit_simd(Plane *plane, int effort) { return lossless_fit(plane, effort, true); }

static void fill_table(void *table, bool simd) {
    ScanKernel *scan = lossless_scan_kernel(simd);
    *(Table *)table = (Table){scan, scan == lossless_scan_kernel(false) ? fit_portable : fit_simd};
}

static const Check CHECKS[] = {CHECK_OF(Table, scan, 10), CHECK_OF(Table, fit, 80)};

const Suite LOSSLESS_SUITE = {"lossless", sizeof(Table), fill_table, CHECKS, COUNT(CHECKS)};
