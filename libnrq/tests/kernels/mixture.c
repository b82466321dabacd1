/* The checks of common/mixture/kernels.h. */
#include "common/mixture/wiener.h"
#include "mixture_inputs.h"

enum { OVERRUN = 16, MAX_PATCH_SHIFT = 6, MAX_STRENGTH = 7, MAX_PATCHES = 20, WIENER_REACH = 4 };

static const Kernels *kernels(const Trial *trial) { return trial->table; }

static int16_t *draw_border(Trial *trial, Block block, int limit) {
    return draw_within(trial, 6 * line_length(block) + OVERRUN, limit);
}

/* Lines may be written past their end with anything, so only they are compared. */
static void check_gather_lines(Trial *trial) {
    Block block = draw_block(trial);
    int length = line_length(block), stride = length + OVERRUN + 2;
    const int16_t *corner = draw_within(trial, (length + 3) * stride, SAMPLE_LIMIT) + 2 * stride + 2;
    Surroundings surroundings = {corner, stride, block.width, block.height, .start = (int16_t)pick(trial, -4064, 4064)};
    if (pick(trial, 0, 3)) surroundings.above = CELL * pick(trial, 1, length / CELL);
    if (pick(trial, 0, 3)) surroundings.left = CELL * pick(trial, 1, length / CELL);
    int *mean = OUTPUT(trial, int, 1);
    BorderLines lines;
    TIMED(trial, *mean = kernels(trial)->gather_lines(lines, &surroundings));
    record(trial, lines, 6 * length * sizeof *lines);
}

static void check_remove_guide(Trial *trial) {
    Block block = draw_block(trial);
    int length = line_length(block), slope = pick(trial, -SLOPE_LIMIT, SLOPE_LIMIT);
    const int16_t *own = draw_border(trial, block, 2 * SAMPLE_LIMIT),
                  *guide = draw_border(trial, block, 2 * SAMPLE_LIMIT);
    int16_t *out = OUTPUT(trial, int16_t, 6 * length + OVERRUN);
    TIMED(trial, kernels(trial)->remove_guide(out, own, guide, slope, length));
}

static void check_measure_textures(Trial *trial) {
    Block block = draw_block(trial);
    int step = pick(trial, 0, MAX_STEP);
    const int16_t *lines = draw_border(trial, block, DIFFERENCE_LIMIT);
    int16_t *textures = OUTPUT(trial, int16_t, 2 * SIDE_FEATURES);
    TIMED(trial, kernels(trial)->measure_textures(textures, lines, block.width, block.height, step));
}

static void check_weigh_choices(Trial *trial) {
    int orientations = pick(trial, 1, 2);
    ClassSet set = {.classes = 4 * pick(trial, 1, MAX_CHOICES / 4 / orientations)};
    bool close = pick(trial, 0, 1); /* or else all but the best would weigh 1 */
    set.odds = DRAW(trial, int16_t, round_up(set.classes, 8) * FEATURES, INT8_MIN, INT8_MAX);
    const int16_t *features = draw_within(trial, orientations * FEATURES, close ? 2 : 255);
    for (int i = 0; i < MAX_CHOICES; i++)
        set.odds_bias[i] = i >= set.classes ? NO_CHANCE
                           : close          ? pick(trial, -64, 64)
                                            : pick(trial, INT16_MIN, INT16_MAX);
    uint16_t *last_shares = OUTPUT(trial, uint16_t, MAX_CHOICES);
    TIMED(trial, kernels(trial)->weigh_choices(last_shares, &set, features, orientations));
}

static void check_reduce(Trial *trial) {
    Block block = draw_block(trial);
    ClassSet set = {.rank = MAX_RANK / pick(trial, 1, 2)};
    set.reduction = DRAW(trial, int16_t, set.rank * 4 * line_length(block), INT8_MIN, INT8_MAX);
    const int16_t *lines = draw_border(trial, block, DIFFERENCE_LIMIT);
    int16_t *reduced = OUTPUT(trial, int16_t, set.rank);
    TIMED(trial, kernels(trial)->reduce(reduced, &set, lines, line_length(block)));
}

static void check_read_levels(Trial *trial) {
    const Model *model = builtin_model();
    int size = pick(trial, 0, 400), seed = pick(trial, 0, MAX_MEAN);
    const uint8_t *stream = DRAW(trial, uint8_t, size, 0, UINT8_MAX);
    Block block = draw_block(trial);
    Levels *levels = OUTPUT(trial, Levels, 1);
    RansReader first = rans_reader(stream, (size_t)size), reader = first;
    TIMED(trial, (reader = first, kernels(trial)->read_levels(&reader, model, &model->luma, block, seed, levels)));
    record(trial, (uint64_t[]){reader.state, (uint64_t)(reader.next - stream)}, 2 * sizeof(uint64_t));
}

static int16_t *draw_places(Trial *trial, int count, int among) {
    int16_t *places = OUTPUT(trial, int16_t, count);
    for (int place = 0, taken = 0; taken < count; place++)
        if ((int)random_below(&trial->random, among - place) < count - taken) places[taken++] = (int16_t)place;
    return places;
}

static void check_dequantise(Trial *trial) {
    Block block = draw_block(trial);
    Quantiser quantiser = {.area = area(block), .head = MAX_HEAD};
    quantiser.step = pick(trial, 0, MAX_STEP), quantiser.lift = pick(trial, -16, 16);
    quantiser.scan = DRAW(trial, uint16_t, coded_area(block), 0, INT16_MAX);
    if (pick(trial, 0, 1)) quantiser.tilt = DRAW(trial, int32_t, BANDS, -256, 254);
    Levels levels = {.count = pick(trial, 0, coded_area(block))};
    const int16_t *places = draw_places(trial, levels.count, coded_area(block));
    const int16_t *multiples = draw_within(trial, levels.count, 2 * MAX_LEVEL);
    for (int i = 0; i < levels.count; i++)
        levels.places[i] = places[i], levels.multiples[i] = multiples[i] ? multiples[i] : 1;
    Values *values = OUTPUT(trial, Values, 1);
    TIMED(trial, kernels(trial)->dequantise(values, &levels, &quantiser));
}

static void check_synthesise(Trial *trial) {
    ClassSet set = draw_class_set(trial);
    int class = pick(trial, 0, set.classes - 1), count = pick(trial, 0, set.head);
    int16_t *places = draw_places(trial, count, set.head), *head = OUTPUT(trial, int16_t, set.head);
    const int16_t *reduced = draw_words(trial, set.rank), *values = draw_words(trial, count);
    TIMED(trial, kernels(trial)->synthesise(head, &set, class, reduced, places, values, count));
}

static void check_scatter(Trial *trial) {
    int count = pick(trial, 1, MAX_CODED), transposed = pick(trial, 0, 1);
    uint16_t *entries = DRAW(trial, uint16_t, round_up(count, 16), 0, INT16_MAX);
    memset(entries + count, 0, (round_up(count, 16) - count) * sizeof *entries);
    const int16_t *values = draw_words(trial, count);
    Spectrum spectrum = {0};
    TIMED(trial, kernels(trial)->scatter(&spectrum, entries, values, count, transposed));
    record(trial, spectrum.values, sizeof spectrum.values);
    record(trial, (int[]){spectrum.rows, spectrum.columns}, 2 * sizeof(int));
}

static void check_render(Trial *trial) {
    Block block = draw_block(trial);
    Base base = draw_base(trial, block);
    Spectrum full = {.rows = pick(trial, 0, coded_height(block))}, spectrum;
    full.columns = full.rows ? pick(trial, 1, coded_width(block)) : 0;
    const int16_t *values = draw_words(trial, full.rows * full.columns);
    for (int i = 0; i < full.rows * full.columns; i++)
        full.values[i / full.columns * CODED_SIDE + i % full.columns] = values[i];
    int16_t *out = OUTPUT(trial, int16_t, extent(block, base.stride));
    const Model *model = builtin_model();
    TIMED(trial, (spectrum = full, kernels(trial)->render(out, &spectrum, model, &base, block.width, block.height)));
    record(trial, spectrum.values, sizeof spectrum.values);
}

static void draw_patches(Trial *trial, PatchRow *row) {
    row->count = pick(trial, 0, MAX_PATCHES);
    for (int i = 0; i < row->count; i++) {
        row->patches[i] = patch_of_step(pick(trial, 0, MAX_STEP));
        row->patches[i].x = (int16_t)(CELL * i), row->patches[i].pattern = (uint8_t)pick(trial, 0, 6);
    }
}

static void check_filter_patches(Trial *trial) {
    int stride = CELL * (MAX_PATCHES + 1) + pick(trial, 0, 17), strength = pick(trial, 0, MAX_STRENGTH);
    const int16_t *first = draw_within(trial, 2 * CELL * stride, SAMPLE_LIMIT) + 2 * stride + 2;
    const int8_t *filters = draw_weights(trial, FILTER_CLASSES * FILTER_INPUTS * PATCH);
    PatchRow *row = OUTPUT(trial, PatchRow, 1);
    draw_patches(trial, row);
    TIMED(trial, kernels(trial)->filter_patches(row, first, stride, filters, strength));
}

static void check_correct_patches(Trial *trial) {
    int stride = CELL * MAX_PATCHES + pick(trial, 0, 17);
    int16_t *rows = draw_within(trial, CELL * stride, SAMPLE_LIMIT);
    PatchRow row;
    draw_patches(trial, &row);
    int most = patch_gain((Patch){.shift = MAX_PATCH_SHIFT}, MAX_STRENGTH);
    memcpy(row.corrections, draw_within(trial, MAX_PATCHES * PATCH, most), MAX_PATCHES * sizeof *row.corrections);
    TIMED(trial, kernels(trial)->correct_patches(rows, stride, &row));
}

static void check_from_rgb(Trial *trial) {
    int count = pick(trial, 1, 3 * ROOT), spacing = pick(trial, 3, 4);
    const uint8_t *rgb = DRAW(trial, uint8_t, spacing *count, 0, UINT8_MAX);
    const int16_t *weights = draw_within(trial, 3, INT16_MAX);
    int16_t *out = OUTPUT(trial, int16_t, count);
    TIMED(trial, kernels(trial)->from_rgb(out, rgb, spacing, weights, count));
}

static void check_from_grey(Trial *trial) {
    int count = pick(trial, 1, 3 * ROOT), weight = pick(trial, -3 * INT16_MAX, 3 * INT16_MAX);
    const uint8_t *grey = DRAW(trial, uint8_t, count, 0, UINT8_MAX);
    int16_t *out = OUTPUT(trial, int16_t, count);
    TIMED(trial, kernels(trial)->from_grey(out, grey, weight, count));
}

static void check_interpolate(Trial *trial) {
    Block block = draw_block(trial);
    int stride = block.width + INTERPOLATION_TAPS, spacing = pick(trial, 0, 1) ? stride : 1,
        quarters = pick(trial, 1, 3);
    Matrix in = {draw_within(trial, (block.height + INTERPOLATION_TAPS) * stride, SAMPLE_LIMIT), stride};
    int16_t *out = OUTPUT(trial, int16_t, extent(block, stride));
    TIMED(trial, kernels(trial)->interpolate(out, stride, in, spacing, quarters, block.width, block.height));
}

static void check_average(Trial *trial) {
    Block block = draw_block(trial);
    int stride = block.width + pick(trial, 0, 17);
    int16_t *out = draw_within(trial, extent(block, stride), SAMPLE_LIMIT);
    const int16_t *other = draw_within(trial, area(block), SAMPLE_LIMIT);
    TIMED(trial, kernels(trial)->average(out, stride, other, block.width, block.height));
}

static void check_wiener_row(Trial *trial) {
    int width = ROOT * pick(trial, 1, 3), count = pick(trial, 1, WIENER_INPUTS), stride = width + 2 * WIENER_REACH;
    int size = (2 * WIENER_REACH + 1) * stride, origin = WIENER_REACH * (stride + 1);
    const int16_t *own = draw_within(trial, size, SAMPLE_LIMIT), *guide = draw_within(trial, size, SAMPLE_LIMIT);
    WienerInput inputs[WIENER_INPUTS];
    for (int i = 0; i < count; i++) {
        inputs[i] = (WienerInput){(WienerKind)pick(trial, OWN_PAIR, GUIDE_CURVE), own, guide,
                                  .offset = pick(trial, -origin, origin)};
        inputs[i].limit = (int16_t)pick(trial, 0, DIFFERENCE_LIMIT),
        inputs[i].weight = (int16_t)pick(trial, INT8_MIN, INT8_MAX);
    }
    int16_t *out = OUTPUT(trial, int16_t, width);
    TIMED(trial, kernels(trial)->wiener_row(out, inputs, count, origin, width));
}

static void check_to_rgb(Trial *trial) {
    int count = pick(trial, 1, 3 * ROOT);
    const int16_t *planes[3];
    for (int i = 0; i < 3; i++) planes[i] = draw_within(trial, round_up(count, ROOT), SAMPLE_LIMIT);
    const void *matrix = DRAW(trial, int32_t, 3 * 3, INT8_MIN, INT8_MAX);
    uint8_t *out = OUTPUT(trial, uint8_t, 3 * count);
    TIMED(trial, kernels(trial)->to_rgb(out, planes, matrix, count));
}

static void fill_table(void *table, bool simd) { *(Kernels *)table = mixture_kernels(simd); }

#define CHECK(kernel) CHECK_OF(Kernels, kernel, 1)
static const Check CHECKS[] = {
    CHECK(gather_lines),    CHECK(remove_guide), CHECK(measure_textures),
    CHECK(weigh_choices),   CHECK(reduce),       CHECK(read_levels),
    CHECK(dequantise),      CHECK(synthesise),   CHECK(scatter),
    CHECK(render),          CHECK(from_rgb),     CHECK(from_grey),
    CHECK(interpolate),     CHECK(average),      CHECK_OF(Kernels, filter_patches, 8),
    CHECK(correct_patches), CHECK(wiener_row),   CHECK(to_rgb),
};

const Suite MIXTURE_SUITE = {"mixture", sizeof(Kernels), fill_table, CHECKS, COUNT(CHECKS)};
