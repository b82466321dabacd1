/* The checks of encode/mixture/search_kernels.h. Floats must agree to the bit, or files would differ by machine. */
#include "encode/mixture/ranking.h"
#include "encode/mixture/search_kernels.h"
#include "mixture_inputs.h"

enum { DIRECTION_REACH = 3, MAX_PRICE = 256 * LEVEL_PRECISION, TARGETS_AT_ONCE = 8, LARGE_TARGET = 1 << 17 };

static const SearchKernels *kernels(const Trial *trial) { return trial->table; }

/* From less than one step to past the greatest level. */
static float *draw_targets(Trial *trial, int count) {
    float limit = (float)(LARGE_TARGET >> pick(trial, 0, 17));
    return draw_floats(trial, count, -limit, limit);
}

static float draw_float(Trial *trial, float low, float high) { return *draw_floats(trial, 1, low, high); }

static Scaling draw_scaling(Trial *trial, int count) {
    Scaling scaling = {draw_floats(trial, 2 * count, 0.01f, 16), {.coarse = draw_float(trial, 1e-4f, 16)}};
    scaling.gain.slant = draw_float(trial, -1, 1);
    return scaling;
}

static void check_dot_rows(Trial *trial) {
    int rows = 4 * pick(trial, 1, MAX_CHOICES / 4), length = 16 * pick(trial, 1, MAX_HEAD / 16);
    const int8_t *matrix = draw_weights(trial, rows * length);
    const int16_t *in = draw_words(trial, length);
    int32_t *out = OUTPUT(trial, int32_t, rows);
    TIMED(trial, kernels(trial)->dot_rows(out, matrix, in, rows, length));
}

static void check_hint_keys(Trial *trial) {
    ClassSet set = {.classes = 4 * pick(trial, 1, MAX_CHOICES / 4)};
    set.hint = draw_weights(trial, set.classes * (FEATURES + SOURCE_FEATURES));
    set.hint_bias = draw_words(trial, set.classes);
    const int16_t *features = draw_words(trial, FEATURES + SOURCE_FEATURES);
    int32_t *keys = OUTPUT(trial, int32_t, set.classes);
    TIMED(trial, kernels(trial)->hint_keys(keys, &set, features, MAX_CHOICES - set.classes));
}

static void check_keep_lowest(Trial *trial) {
    int count = 4 * pick(trial, 1, MAX_CHOICES / 4), limit = pick(trial, 1, MAX_CHOICES), *kept = OUTPUT(trial, int, 1);
    int32_t *keys = DRAW(trial, int32_t, count, -1000, 1000), margin = key_margin((float)pick(trial, 0, 100));
    for (int i = 0; i < count; i++) keys[i] = key_of(keys[i], i);
    TIMED(trial, *kept = kernels(trial)->keep_lowest(keys, count, limit, margin));
}

static void check_forward_dct(Trial *trial) {
    Block block = draw_block(trial);
    const int16_t *pixels = draw_within(trial, area(block), DIFFERENCE_LIMIT);
    int16_t *spectrum = OUTPUT(trial, int16_t, coded_area(block));
    const Model *model = builtin_model();
    TIMED(trial, kernels(trial)->forward_dct(spectrum, pixels, model, block.width, block.height));
}

static void check_remove_base(Trial *trial) {
    Block block = draw_block(trial);
    Base base = draw_base(trial, block);
    const int16_t *source = draw_within(trial, extent(block, base.stride), SAMPLE_LIMIT);
    int16_t *residual = OUTPUT(trial, int16_t, area(block));
    TIMED(trial, kernels(trial)->remove_base(residual, source, &base, block.width, block.height));
}

static void check_analyse(Trial *trial) {
    ClassSet set = draw_class_set(trial);
    int class = pick(trial, 0, set.classes - 1);
    const int16_t *reduced = draw_words(trial, set.rank), *head = draw_words(trial, set.head);
    Scaling scaling = draw_scaling(trial, set.head);
    float *targets = OUTPUT(trial, float, set.head), *bits = OUTPUT(trial, float, 1);
    TIMED(trial, *bits = kernels(trial)->analyse(targets, &set, class, reduced, head, scaling));
}

static void check_guess_bits(Trial *trial) {
    int count = 16 << pick(trial, 0, 2);
    float *targets = draw_targets(trial, count), *bits = OUTPUT(trial, float, 1);
    TIMED(trial, *bits = kernels(trial)->guess_bits(targets, count));
}

static void check_scale_spectrum(Trial *trial) {
    int count = coded_area(draw_block(trial)), *large = OUTPUT(trial, int, 1);
    const int16_t *spectrum = draw_words(trial, count);
    Scaling scaling = draw_scaling(trial, count);
    float threshold = draw_float(trial, 0.25f, 2);
    float *targets = OUTPUT(trial, float, count), *energy = OUTPUT(trial, float, 1);
    TIMED(trial, *large = kernels(trial)->scale_spectrum(targets, spectrum, scaling, count, threshold, energy));
}

static void check_squared_error(Trial *trial) {
    Block block = draw_block(trial);
    Matrix blocks[2];
    for (int i = 0; i < 2; i++) {
        int stride = block.width + pick(trial, 0, 17);
        blocks[i] = (Matrix){draw_within(trial, extent(block, stride), SAMPLE_LIMIT), stride};
    }
    int shift = pick(trial, 0, 4);
    uint32_t *sum = OUTPUT(trial, uint32_t, 1);
    TIMED(trial, *sum = kernels(trial)->squared_error(blocks[0], blocks[1], block.width, block.height, shift));
}

static void check_cell_directions(Trial *trial) {
    Block window = {.width = ROOT + 2 * DIRECTION_REACH, .height = CELL + 2 * DIRECTION_REACH};
    int stride = window.width + pick(trial, 0, 17);
    const int16_t *corner = draw_within(trial, extent(window, stride), SAMPLE_LIMIT) + DIRECTION_REACH * (stride + 1);
    void *sums = OUTPUT(trial, int32_t, ROOT / CELL * DIRECTIONS);
    TIMED(trial, kernels(trial)->cell_directions(sums, corner, stride));
}

static void check_quantise(Trial *trial) {
    Quantising task = {.coded_area = coded_area(draw_block(trial))};
    int contexts = ZONE_CONTEXTS;
    for (int i = 0; STRETCH_ENDS[i] < task.coded_area; i++) contexts += ZONE_CONTEXTS;
    task.prices = DRAW(trial, int16_t, contexts *PRICE_STRIDE, 0, MAX_PRICE);
    task.count = pick(trial, 0, task.coded_area);
    task.targets = draw_targets(trial, round_up(task.count, TARGETS_AT_ONCE));
    task.emphases = draw_floats(trial, round_up(task.count, TARGETS_AT_ONCE), 0.125f, 8);
    task.seed = pick(trial, 0, MAX_MEAN);
    task.lift = draw_float(trial, -0.5f, 0.5f);
    task.error_cost = draw_float(trial, 16, 1024);
    Levels *levels = OUTPUT(trial, Levels, 1);
    int32_t *cost = OUTPUT(trial, int32_t, 1);
    TIMED(trial, *cost = kernels(trial)->quantise(&task, levels));
}

static void fill_table(void *table, bool simd) { *(SearchKernels *)table = search_kernels(simd); }

#define CHECK(kernel, cost) CHECK_OF(SearchKernels, kernel, cost)
static const Check CHECKS[] = {
    CHECK(forward_dct, 1),    CHECK(remove_base, 1),     CHECK(analyse, 1),       CHECK(guess_bits, 1),
    CHECK(scale_spectrum, 1), CHECK(cell_directions, 1), CHECK(quantise, 2),      CHECK(dot_rows, 1),
    CHECK(hint_keys, 1),      CHECK(keep_lowest, 1),     CHECK(squared_error, 1),
};

const Suite MIXTURE_SEARCH_SUITE = {"mixture_search", sizeof(SearchKernels), fill_table, CHECKS, COUNT(CHECKS)};
