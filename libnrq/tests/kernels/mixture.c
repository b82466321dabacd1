/* The checks of common/mixture/kernels.h. */
#include "mixture_inputs.h"

enum { MAX_DOT_LENGTH = 4 * MAX_LINE, MAX_ODDS = FEATURES << 22, MAX_PATCH_SHIFT = 6, MAX_FILTER_GAIN = 7 * (256 / 5) };
enum { TEXTURE_OVERREAD = 12, PATCH_WINDOW = 8, MAX_PATCHES = 20 };

static const Kernels *kernels(const Trial *trial) { return trial->table; }

static void check_dot_rows(Trial *trial) {
    int rows = 4 * pick(trial, 1, MAX_CHOICES / 4);
    int length = 16 * pick(trial, 1, pick(trial, 0, 1) ? 6 : MAX_DOT_LENGTH / 16);
    const int8_t *matrix = draw_weights(trial, rows * length);
    /* Only borders are longer than the features. */
    bool is_border = length > FEATURES + SOURCE_FEATURES;
    const int16_t *in = is_border ? draw_within(trial, length, DIFFERENCE_LIMIT) : draw_words(trial, length);
    int32_t *out = OUTPUT(trial, int32_t, rows);
    TIMED(trial, kernels(trial)->dot_rows(out, matrix, in, rows, length));
}

static void check_inverse_dct(Trial *trial) {
    Block block = draw_block(trial);
    int rows = pick(trial, 1, coded_height(block)), columns = pick(trial, 1, coded_width(block));
    int16_t *spectrum = draw_words(trial, round_up(rows, 4) * coded_width(block));
    for (int i = 0; i < round_up(rows, 4) * coded_width(block); i++)
        if (i / coded_width(block) >= rows || i % coded_width(block) >= columns) spectrum[i] = 0;
    int16_t *pixels = OUTPUT(trial, int16_t, area(block));
    const Model *model = builtin_model();
    TIMED(trial, kernels(trial)->inverse_dct(pixels, spectrum, model, block.width, block.height, rows, columns));
}

static void check_narrow(Trial *trial) {
    int count = 16 * pick(trial, 1, 4), shift = pick(trial, 1, 15);
    const int32_t *sums = DRAW(trial, int32_t, count, -(1 << 30), 1 << 30);
    int16_t *out = OUTPUT(trial, int16_t, count);
    TIMED(trial, kernels(trial)->narrow(out, sums, count, shift));
}

static void check_centre_border(Trial *trial) {
    Block block = draw_block(trial);
    int16_t *lines = draw_within(trial, 4 * line_length(block), SAMPLE_LIMIT);
    int *mean = OUTPUT(trial, int, 1);
    TIMED(trial, *mean = kernels(trial)->centre_border(lines, block.width, block.height));
}

static void check_remove_guide(Trial *trial) {
    int count = 4 * line_length(draw_block(trial)), slope = pick(trial, -SLOPE_LIMIT, SLOPE_LIMIT);
    const int16_t *own = draw_within(trial, count, 2 * SAMPLE_LIMIT);
    const int16_t *guide = draw_within(trial, count, 2 * SAMPLE_LIMIT);
    int16_t *out = OUTPUT(trial, int16_t, count);
    TIMED(trial, kernels(trial)->remove_guide(out, own, guide, slope, count));
}

static void check_side_texture(Trial *trial) {
    Block block = draw_block(trial);
    int length = line_length(block), step = pick(trial, 0, MAX_STEP);
    const int16_t *lines = draw_within(trial, 2 * length + TEXTURE_OVERREAD, DIFFERENCE_LIMIT);
    int16_t *features = OUTPUT(trial, int16_t, SIDE_FEATURES);
    TIMED(trial, kernels(trial)->side_texture(features, lines, length, block.width, step));
}

static void check_weigh_odds(Trial *trial) {
    int orientations = pick(trial, 1, 2), classes = 4 * pick(trial, 1, MAX_CHOICES / 4 / orientations);
    int count = classes * orientations;
    bool close = pick(trial, 0, 1); /* or else all but the best would weigh 1 */
    int32_t *odds = close ? DRAW(trial, int32_t, count, -4096, 4096) : DRAW(trial, int32_t, count, -MAX_ODDS, MAX_ODDS);
    const int16_t *bias = close ? draw_within(trial, classes, 64) : draw_words(trial, classes);
    uint32_t *total = OUTPUT(trial, uint32_t, 1);
    TIMED(trial, *total = kernels(trial)->weigh_odds(odds, bias, classes, count));
}

static void check_synthesise(Trial *trial) {
    ClassSet set = draw_class_set(trial);
    int class = pick(trial, 0, set.classes - 1), count = pick(trial, 0, set.head);
    int16_t *places = OUTPUT(trial, int16_t, count), *head = OUTPUT(trial, int16_t, set.head);
    for (int place = 0, taken = 0; taken < count; place++)
        if ((int)random_below(&trial->random, set.head - place) < count - taken) places[taken++] = (int16_t)place;
    const int16_t *reduced = draw_words(trial, set.rank), *values = draw_words(trial, count);
    TIMED(trial, kernels(trial)->synthesise(head, &set, class, reduced, places, values, count));
}

static void check_add_base(Trial *trial) {
    Block block = draw_block(trial);
    Base base = draw_base(trial, block);
    const int16_t *residual = draw_words(trial, area(block));
    int16_t *out = OUTPUT(trial, int16_t, extent(block, base.stride));
    TIMED(trial, kernels(trial)->add_base(out, residual, &base, block.width, block.height));
}

static void check_load_patch(Trial *trial) {
    int stride = PATCH_WINDOW + pick(trial, 0, 17), shift = pick(trial, 0, MAX_PATCH_SHIFT);
    const int16_t *window = draw_within(trial, (PATCH_WINDOW - 1) * stride + PATCH_WINDOW, SAMPLE_LIMIT);
    Differences *differences = OUTPUT(trial, Differences, 1);
    int32_t *gradients = OUTPUT(trial, int32_t, 4);
    TIMED(trial, kernels(trial)->load_patch(*differences, gradients, window + 2 * stride + 2, stride, shift));
}

static void check_weigh_patch(Trial *trial) {
    int exponent = pick(trial, 0, MAX_STEP), shift = clamp((exponent >> 6) - 5, 0, MAX_PATCH_SHIFT);
    int step = exp2_q4(exponent) >> (4 + shift), gain = pick(trial, 0, MAX_FILTER_GAIN) << shift;
    const void *differences = draw_within(trial, TAP_COUNT * PATCH, 2 * SAMPLE_LIMIT >> shift);
    const int8_t *weights = draw_weights(trial, FILTER_INPUTS * PATCH);
    int16_t *correction = OUTPUT(trial, int16_t, PATCH);
    TIMED(trial, kernels(trial)->weigh_patch(correction, differences, weights, step, gain));
}

static void check_correct_patches(Trial *trial) {
    int count = pick(trial, 0, MAX_PATCHES), stride = CELL * MAX_PATCHES + pick(trial, 0, 17);
    int16_t *rows = draw_within(trial, CELL * stride, SAMPLE_LIMIT), *corners[MAX_PATCHES];
    for (int i = 0; i < count; i++) corners[i] = rows + CELL * i;
    const int16_t *corrections = draw_within(trial, count * PATCH, MAX_FILTER_GAIN << MAX_PATCH_SHIFT);
    TIMED(trial, kernels(trial)->correct_patches(corners, corrections, count, stride));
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
    CHECK(dot_rows),     CHECK(inverse_dct),     CHECK(narrow),     CHECK(centre_border), CHECK(remove_guide),
    CHECK(side_texture), CHECK(weigh_odds),      CHECK(synthesise), CHECK(add_base),      CHECK(load_patch),
    CHECK(weigh_patch),  CHECK(correct_patches), CHECK(to_rgb),
};

const Suite MIXTURE_SUITE = {"mixture", sizeof(Kernels), fill_table, CHECKS, COUNT(CHECKS)};
