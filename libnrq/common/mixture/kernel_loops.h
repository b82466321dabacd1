/* The kernels that are written once, for the compiler to vectorise. Each instruction set includes this after its
 * primitives_*.h, so a new one gets all of them for the price of a few primitives. */

#include "border_loops.h"
#include "level_loops.h"
#include "motion_loops.h"

/* ---- From levels to a spectrum ---- */

KERNEL static void dequantise(Values *restrict out, const Levels *levels, const Quantiser *quantiser) {
    const Quantiser given = *quantiser;
    int count = levels->count, in_head = 0, total = 0;
    uint32_t units[MAX_CODED + 16], plain = (uint32_t)coefficient_step(given.area, given.step);
    for (int i = 0; i < count; i++) {
        out->entries[i] = given.scan[levels->places[i]], in_head += levels->places[i] < given.head;
        if (given.tilt)
            units[i] = (uint32_t)coefficient_step(given.area, given.step + given.tilt[scan_band(out->entries[i])]);
    }
    memset(out->entries + count, 0, 16 * sizeof *out->entries);
    memset(units + count, 0, 16 * sizeof *units);
    for (int first = 0; first < count; first += 16)
#pragma GCC unroll 1
        for (int lane = 0; lane < 16; lane++) {
            int i = first + lane, multiple = levels->multiples[i] & -(i < count);
            uint32_t size = (uint32_t)(32 * abs(multiple) + given.lift), own = units[i],
                     unit = given.tilt ? own : plain;
            /* A rough product tells whether the exact one would saturate anyway, or else fits in 32 bits. */
            int32_t exact = (int32_t)((unit * size + 4096) >> 13);
            int32_t value = (float)(int32_t)unit * (float)(int32_t)size > 1e9f ? INT16_MAX : min(exact, INT16_MAX);
            out->values[i] = (int16_t)(multiple < 0 ? -value : value);
            total += level_of(multiple);
        }
    out->in_head = in_head, out->total_level = total;
}

KERNEL ALWAYS_INLINE void synthesise_head(int size, int16_t *restrict head, const ClassSet *set, int class,
                                          const int16_t *reduced, const int16_t *places, const int16_t *values,
                                          int count) {
    int32_t predicted[MAX_HEAD], sums[MAX_HEAD];
    predict(size, predicted, set, class, reduced);
    add_rows(size, sums, set->rotation + class * size * size, places, values, count);
    for (int i = 0; i < size; i++) head[i] = saturate(predicted[i] + round_shift(sums[i], 7));
}

KERNEL static void synthesise(int16_t *head, const ClassSet *set, int class, const int16_t *reduced,
                              const int16_t *places, const int16_t *values, int count) {
    FOR_HEAD(set->head, synthesise_head, head, set, class, reduced, places, values, count);
}

KERNEL static void scatter(Spectrum *restrict spectrum, const uint16_t *entries, const int16_t *values, int count,
                           bool transposed) {
    uint16_t offsets[MAX_CODED + 16];
    int16_t last_row = 0, last_column = 0;
    for (int i = 0; i < ((count + 15) & ~15); i++) {
        int16_t high = entries[i] >> 5 & 31, low = entries[i] & 31;
        int16_t row = transposed ? low : high, column = transposed ? high : low;
        offsets[i] = (uint16_t)(row * CODED_SIDE + column);
        last_row = max16(last_row, row), last_column = max16(last_column, column);
    }
#pragma GCC unroll 8
    for (int i = 0; i < count; i++) spectrum->values[offsets[i]] = values[i];
    spectrum->rows = max(spectrum->rows, last_row + 1), spectrum->columns = max(spectrum->columns, last_column + 1);
}

/* ---- Pixels ---- */

KERNEL static void render(int16_t *out, Spectrum *spectrum, const Model *model, const Base *base, int width,
                          int height) {
    Matrix across = cosines(model, width, BY_FREQUENCY), down = cosines(model, height, BY_PARITY);
    inverse_dct(out, spectrum, across, down, *base);
    memset(spectrum->values, 0, spectrum->rows * CODED_SIDE * sizeof *spectrum->values);
    spectrum->rows = spectrum->columns = 0;
}

KERNEL static void filter_patches(PatchRow *patches, const int16_t *row, int stride, const int8_t *filters,
                                  int strength) {
    for (int i = 0; i < patches->count; i++)
        filter_patch(patches->corrections[i], patches->patches[i], row + patches->patches[i].x, stride, filters,
                     strength);
}

KERNEL static void correct_patches(int16_t *row, int stride, const PatchRow *patches) {
    for (int i = 0; i < patches->count; i++)
        correct_patch(row + patches->patches[i].x, stride, patches->corrections[i]);
}

/* Sums are modulo 2^16. */
KERNEL ALWAYS_INLINE void add_input(WienerKind kind, int16_t *restrict sums, WienerInput input, ptrdiff_t first,
                                    int width) {
    int16_t factor = SETTLED((int16_t)(input.weight * 256));
#pragma GCC unroll 2
    for (ptrdiff_t x = 0; x < width; x++)
        sums[x] = (int16_t)(sums[x] + (int16_t)(input_at(kind, &input, first + x) * factor >> 16));
}

KERNEL static void wiener_row(int16_t *restrict out, const WienerInput *inputs, int count, ptrdiff_t first, int width) {
    width &= -ROOT;
    const int16_t *own = inputs[0].own + first;
    for (int x = 0; x < width; x++) out[x] = (int16_t)(own[x] + count / 2); /* makes up for rounding each one down */
    for (int i = 0; i < count; i++) FOR_KIND(inputs[i].kind, add_input, out, inputs[i], first, width);
    for (int x = 0; x < width; x++) out[x] = limit16(out[x], SAMPLE_LIMIT);
}

static void use_loops(Kernels *kernels) {
    kernels->gather_lines = gather_lines;
    kernels->remove_guide = remove_guide;
    kernels->measure_textures = measure_textures;
    kernels->weigh_choices = weigh_choices;
    kernels->reduce = reduce;
    kernels->read_levels = read_levels;
    kernels->dequantise = dequantise;
    kernels->synthesise = synthesise;
    kernels->scatter = scatter;
    kernels->render = render;
    kernels->from_rgb = from_rgb;
    kernels->from_grey = from_grey;
    kernels->interpolate = interpolate;
    kernels->average = average;
    kernels->filter_patches = filter_patches;
    kernels->correct_patches = correct_patches;
    kernels->wiener_row = wiener_row;
}
