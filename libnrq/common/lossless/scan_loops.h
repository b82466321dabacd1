/* The filtered mode's inner loop (formats/lossless.md, "Samples"). Sums are unsigned, so that they wrap.
 * Each instruction set compiles a copy. */
#include "plane.h"

enum {
    ONE = 1 << FRACTION_BITS,
    GREATEST_SCALE = (1 << 22) - 1,
    AT_BOUND = PHASES - 1,
    DRAWN_ERROR = 4 * ONE,
};

typedef uint32_t Span __attribute__((vector_size(BLOCK * sizeof(uint32_t)), aligned(4), may_alias));

/* A class's filters with the anchors' weights worked out, so that both are plain sums of products. */
typedef struct {
    uint32_t weights[KINDS][MAX_TAPS];
    uint32_t offsets[KINDS];
} Sums;

static Sums plain_sums(const Plane *plane, const Filters *filters) {
    Sums sums = {.offsets = {1 << (WEIGHT_BITS - FRACTION_BITS - 1), (uint32_t)filters->floor << SCALE_BITS}};
    memcpy(sums.weights, filters->weights, sizeof sums.weights);
    const Stencil *stencil = &plane->stencils[MEAN];
    for (int i = 0; i < stencil->count; i++)
        sums.weights[MEAN][stencil->anchors[i]] -= (uint32_t)filters->weights[MEAN][i];
    sums.weights[MEAN][0] += 1 << WEIGHT_BITS;
    return sums;
}

/* A filter's sum over its taps from `first` on, for the BLOCK samples from `at`. */
ALWAYS_INLINE void sum_taps(const Plane *plane, const Sums *sums, Kind kind, int first, ptrdiff_t at,
                            uint32_t *totals) {
    const Stencil *stencil = &plane->stencils[kind];
#ifdef NRQ_SIMD128_H /* gcc would keep a Span in memory */
    Longs low = longs((int32_t)sums->offsets[kind]), high = low;
#pragma GCC unroll 4
    for (int i = first; i < stencil->count; i++) {
        const int32_t *tap = SETTLED(stencil->taps[i] + at);
        Longs weight = longs((int32_t)sums->weights[kind][i]);
        low += load_longs(tap) * weight, high += load_longs(tap + 4) * weight;
    }
    store_longs((int32_t *)totals, low), store_longs((int32_t *)totals + 4, high);
#else
    Span total = (Span){0} + sums->offsets[kind];
#pragma GCC unroll 4
    for (int i = first; i < stencil->count; i++)
        total += *(const Span *)(stencil->taps[i] + at) * sums->weights[kind][i];
    *(Span *)totals = total;
#endif
}

ALWAYS_INLINE int32_t prediction_from(uint32_t sum, int32_t top) {
    return clamp((int32_t)sum >> (WEIGHT_BITS - FRACTION_BITS), 0, top * ONE);
}

ALWAYS_INLINE int32_t scale_from(uint32_t sum) {
    return clamp((int32_t)sum >> (WEIGHT_BITS + FRACTION_BITS - SCALE_BITS), LEAST_SCALE, GREATEST_SCALE);
}

ALWAYS_INLINE const Sums *sums_at(const Plane *plane, const Sums *classes, int32_t x, int32_t y) {
    return &classes[y ? plane->classes[y / BLOCK * plane->block_columns + x / BLOCK] : MAX_CLASSES];
}

ALWAYS_INLINE uint32_t add_row_taps(uint32_t total, const uint32_t *weights, const int32_t *here) {
    for (int i = ROW_TAPS - 1; i >= 0; i--) total += weights[i] * (uint32_t)here[-1 - i];
    return total;
}

ALWAYS_INLINE void code_sample(Plane *plane, Coder *coder, ResidualModels *residuals, ptrdiff_t at, int32_t prediction,
                               int32_t scale, int32_t tolerance) {
    int32_t centre = (prediction + ONE / 2) >> FRACTION_BITS, step = 2 * tolerance + 1;
    int32_t fraction = tolerance ? 0 : prediction - centre * ONE;
    int32_t below = (centre + tolerance) / step, above = (plane->top - centre + tolerance) / step;
    int32_t residual = 0;
    if (plane->source) {
        int32_t difference = plane->source[at] - centre;
        residual = (difference + (difference < 0 ? -tolerance : tolerance)) / step;
        plane->scales[at] = scale;
    }
    if (coder) {
        int octave = bit_length((uint32_t)scale) - 3, level = 4 * octave + (scale >> octave & 3);
        int shift = max(0, octave - (FINE_LEVELS / 4 - 1));
        int context = min(level, SCALE_CONTEXTS - 4 + level % 4);
        int phase = !below || !above ? AT_BOUND : shift ? 0 : min(abs(fraction) / 2, 3);
        /* Mirrored so that the likelier sign is positive; by masks, since it cannot be predicted. */
        int32_t mirror = fraction >> 31, swap = (below ^ above) & mirror;
        residual = code_residual(coder, &residuals->models[context][phase], shift, below ^ swap, above ^ swap,
                                 (residual ^ mirror) - mirror);
        residual = (residual ^ mirror) - mirror;
    }
    plane->samples[at] = tolerance ? clamp(centre + residual * step, 0, plane->top) : centre + residual;
    plane->errors[at] = abs(residual * ONE - fraction);
}

/* Gives the filters something to read in a block that is not theirs. False if it is theirs. */
ALWAYS_INLINE bool pass_over(Plane *plane, int32_t x, int32_t y) {
    int32_t block = y / BLOCK * plane->block_columns + x / BLOCK;
    if (is_filtered(plane, block)) return false;
    ptrdiff_t at = y * plane->pitch + x;
    Span above = y ? *(const Span *)(plane->samples + at - plane->pitch) : (Span){0};
    *(Span *)(plane->samples + at) = plane->guide ? *(const Span *)(plane->guide + at) : above;
    *(Span *)(plane->errors + at) = (Span){0} + (plane->kinds[block] == KEPT_BLOCK ? 0u : DRAWN_ERROR);
    return true;
}

/* The rows above and the earlier channels are known, so only ROW_TAPS of each filter go sample by sample. */
ALWAYS_INLINE void code_row(Plane *plane, Coder *coder, ResidualModels *residuals, const Sums *classes, int32_t y,
                            int32_t tolerance) {
    for (int32_t x = 0; x < plane->width; x += BLOCK) {
        if (pass_over(plane, x, y)) continue;
        const Sums *sums = sums_at(plane, classes, x, y);
        ptrdiff_t at = y * plane->pitch + x;
        uint32_t means[BLOCK], scales[BLOCK];
        sum_taps(plane, sums, MEAN, ROW_TAPS, at, means);
        sum_taps(plane, sums, SCALE, ROW_TAPS, at, scales);
        for (int i = 0, count = min(BLOCK, plane->width - x); i < count; i++, at++) {
            uint32_t mean = add_row_taps(means[i], sums->weights[MEAN], plane->samples + at);
            uint32_t scale = add_row_taps(scales[i], sums->weights[SCALE], plane->errors + at);
            code_sample(plane, coder, residuals, at, prediction_from(mean, plane->top), scale_from(scale), tolerance);
        }
    }
}

/* The dry run of an exact encoder, which knows the whole row beforehand. */
ALWAYS_INLINE void survey_row(Plane *plane, const Sums *classes, int32_t y) {
    ptrdiff_t row = y * plane->pitch;
    int32_t *errors = plane->errors + row, *scales = plane->scales + row, top = plane->top;
    const int32_t *source = plane->source + row;
    memcpy(plane->samples + row, source, (size_t)plane->width * sizeof *source);
    uint32_t sums[BLOCK];
    for (int32_t x = 0; x < plane->width; x += BLOCK) {
        if (pass_over(plane, x, y)) continue;
        sum_taps(plane, sums_at(plane, classes, x, y), MEAN, 0, row + x, sums);
        for (int i = 0; i < BLOCK; i++) errors[x + i] = abs(source[x + i] * ONE - prediction_from(sums[i], top));
    }
    for (int32_t x = 0; x < plane->width; x += BLOCK) {
        if (!is_filtered(plane, y / BLOCK * plane->block_columns + x / BLOCK)) continue;
        sum_taps(plane, sums_at(plane, classes, x, y), SCALE, 0, row + x, sums);
        for (int i = 0; i < BLOCK; i++) scales[x + i] = scale_from(sums[i]);
    }
}

static void open_row(const Plane *plane, int32_t *values, int32_t y) {
    int32_t *row = values + y * plane->pitch;
    for (int i = 1; i <= MARGIN; i++) row[-i] = y ? row[-plane->pitch] : 0;
}

/* Repeats a finished row's ends into the margins, and the first and last rows too. */
static void close_row(const Plane *plane, int32_t *values, int32_t y) {
    int32_t *row = values + y * plane->pitch;
    for (int i = 1; i <= MARGIN; i++) {
        row[-i] = row[0];
        row[plane->width - 1 + i] = row[plane->width - 1];
    }
    size_t size = (size_t)(plane->width + 2 * MARGIN) * sizeof *row;
    for (int i = 1; i <= MARGIN; i++) {
        if (y == 0) memcpy(row - MARGIN - i * plane->pitch, row - MARGIN, size);
        if (y == plane->height - 1) memcpy(row - MARGIN + i * plane->pitch, row - MARGIN, size);
    }
}

ALWAYS_INLINE void scan(Plane *plane, Coder *coder, ResidualModels *residuals) {
    Sums classes[MAX_CLASSES + 1];
    for (int i = 0; i < plane->class_count; i++) classes[i] = plain_sums(plane, &plane->filters[i]);
    classes[MAX_CLASSES] = plain_sums(plane, &plane->first_row);
    for (int32_t y = 0; y < plane->height && !(coder && coder->damaged); y++) {
        open_row(plane, plane->samples, y);
        open_row(plane, plane->errors, y);
        if (plane->tolerance)
            code_row(plane, coder, residuals, classes, y, plane->tolerance);
        else if (coder) /* a copy of its own, free of divisions */
            code_row(plane, coder, residuals, classes, y, 0);
        else
            survey_row(plane, classes, y);
        close_row(plane, plane->samples, y);
        close_row(plane, plane->errors, y);
    }
}
