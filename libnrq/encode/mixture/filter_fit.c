#include "filter_fit.h"

#include <math.h>

enum {
    ROW_SPACING = 7,         /* odd, so that the rows fall on every part of a block */
    SAMPLE_MAGNITUDE = 1023, /* a row's products then sum within 32 bits */
    ERROR = WIENER_INPUTS,   /* the last variable of the regression */
    VARIABLES,
};

static const double WEIGHT_BITS = 30; /* what one takes to send, and what it would seem to gain by chance */

typedef double Moments[VARIABLES][VARIABLES];

int best_strength(const Encoder *encoder) {
    int64_t cross = 0, energy = 0;
    PatchRow row;
    for (int y = 0; y < patch_rows_end(&encoder->tile); y += CELL) {
        filter_row(&encoder->tile, encoder->plane, y, FULL_STRENGTH, &row);
        for (int i = 0; i < row.count; i++)
            for (int pixel = 0; pixel < PATCH; pixel++) {
                int correction = row.corrections[i][pixel];
                cross += correction * patch_error(encoder, row.patches[i], y, pixel), energy += correction * correction;
            }
    }
    if (cross <= 0) return 0;
    int64_t strength = (FULL_STRENGTH * cross + energy / 2) / energy, strongest = (1 << STRENGTH_BITS) - 1;
    return (int)(strength < strongest ? strength : strongest);
}

ALWAYS_INLINE int16_t shifted(int16_t value, int shift) {
    return (int16_t)((int16_t)(value + (1 << shift >> 1)) >> (shift & 15));
}

ALWAYS_INLINE void sample_input(WienerKind kind, int16_t *restrict out, WienerInput input, int width, int shift) {
    for (int x = 0; x < width; x++) out[x] = limit16(shifted(input_at(kind, &input, x), shift), SAMPLE_MAGNITUDE);
}

static int32_t dot(const int16_t *a, const int16_t *b, int count) {
    int32_t sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

static void leave_out_kept_cells(const Plane *plane, int y, int width, int16_t *row) {
    for (int x = 0; x < width; x += CELL)
        if (cell_at(plane, x, y)->mode == KEPT) memset(row + x, 0, CELL * sizeof *row);
}

/* Over a sample of rows, with every variable shifted down. */
static void sum_moments(const Encoder *encoder, int shift, Moments moments) {
    const Plane *plane = encoder->plane;
    int width = encoder->tile.header.width, inputs = wiener_inputs(plane);
    int16_t rows[VARIABLES][MAX_TILE_SIDE];
    for (int y = ROW_SPACING / 2; y < encoder->tile.header.height; y += ROW_SPACING) {
        const int16_t *source = source_at(encoder, 0, y), *own = sample_at(plane, 0, y);
        for (int x = 0; x < width; x++)
            rows[ERROR][x] = limit16(shifted((int16_t)(source[x] - own[x]), shift), SAMPLE_MAGNITUDE);
        for (int i = 0; i < inputs; i++) {
            WienerInput input = wiener_input(plane, i, y);
            FOR_KIND(input.kind, sample_input, rows[i], input, width, shift);
            if (encoder->tile.references) leave_out_kept_cells(plane, y, width, rows[i]);
            for (int j = 0; j <= i; j++) moments[j][i] = moments[i][j] += dot(rows[i], rows[j], width);
            moments[ERROR][i] = moments[i][ERROR] += dot(rows[i], rows[ERROR], width);
        }
    }
}

/* Gauss-Jordan elimination of one input. The error's column then holds the weights of all those eliminated. */
static void eliminate(Moments moments, int pivot) {
    double scale = 1 / moments[pivot][pivot];
    for (int j = 0; j < VARIABLES; j++) moments[pivot][j] *= scale;
    for (int i = 0; i < VARIABLES; i++) {
        double factor = i == pivot ? 0 : moments[i][pivot];
        for (int j = 0; j < VARIABLES; j++) moments[i][j] -= factor * moments[pivot][j];
    }
}

/* Takes the input that gains most, for as long as one gains more than `price`, a squared error. */
static void select_inputs(Moments moments, int inputs, double price, bool *taken) {
    for (;;) {
        int best = -1;
        double most = price;
        for (int i = 0; i < inputs; i++) {
            double gain = taken[i] ? 0 : moments[i][ERROR] * moments[i][ERROR] / moments[i][i];
            if (gain > most) most = gain, best = i;
        }
        if (best < 0) return;
        eliminate(moments, best);
        taken[best] = true;
    }
}

Wiener best_wiener(const Encoder *encoder) {
    static const double ROUNDING_ERROR = 0.1; /* squared, that each input adds to each pixel */
    const Plane *plane = encoder->plane;
    int inputs = wiener_inputs(plane), shift = max((plane->step >> 6) - 5, 0);
    double pixels = (double)encoder->tile.header.width * encoder->tile.header.height,
           step = exp2_q4(plane->step) / 16.0;
    double bits = WEIGHT_BITS + encoder->effort->wiener_penalty * pixels / 1e6;
    double price =
        (bits * step * step / encoder->request.error_bits + ROUNDING_ERROR * pixels) / ROW_SPACING / (1 << 2 * shift);

    Moments moments = {{0}};
    sum_moments(encoder, shift, moments);
    for (int i = 0; i < inputs; i++) moments[i][i] += pixels / ROW_SPACING; /* for the rounding of shifted inputs */
    bool taken[WIENER_INPUTS] = {0};
    select_inputs(moments, inputs, price, taken);
    Wiener wiener = {0};
    for (int i = 0; i < inputs; i++)
        if (taken[i]) wiener.weights[i] = (int8_t)floor(fmin(fmax(256 * moments[i][ERROR], INT8_MIN), INT8_MAX) + 0.5);
    return wiener;
}
