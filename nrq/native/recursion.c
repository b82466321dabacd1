#include "recursion.h"

#include <string.h>

enum { USUAL_BAND = 8 };

static const float SAMPLE_LIMIT = 1e9f;
static const float DENORMAL_GUARD = 1e-15f; /* a response that decayed into denormals would be very slow */

static ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

static ptrdiff_t greatest(ptrdiff_t a, ptrdiff_t b) { return a > b ? a : b; }

static const float *tap_at(const Recursion *recursion, ptrdiff_t y, ptrdiff_t up, ptrdiff_t across) {
    ptrdiff_t line = recursion->kinds[y] * (recursion->reach + 1) + up;
    return recursion->taps + (line * (2 * recursion->band + 1) + recursion->band + across) * recursion->places;
}

/* Adds `sign` times one tap's share of `source` to a row. */
static void add_tap(const Recursion *recursion, const float *restrict tap, ptrdiff_t across, float sign,
                    const float *restrict source, float *restrict row) {
    ptrdiff_t middle = recursion->places / 2, stretch = recursion->width - recursion->places;
    ptrdiff_t x = greatest(0, -across), end = recursion->width - greatest(0, across);
    for (ptrdiff_t stop = least(middle, end); x < stop; x++) row[x] += sign * tap[x] * source[x + across];
    float shared = sign * tap[middle];
    ptrdiff_t stop = least(middle + stretch, end);
    if (shared == 0) x = greatest(x, stop);
    for (; x < stop; x++) row[x] += shared * source[x + across];
    for (; x < end; x++) row[x] += sign * tap[x - stretch] * source[x + across];
}

static void add_rows_above(const Recursion *recursion, const float *field, ptrdiff_t y, float sign, float *row) {
    for (ptrdiff_t up = 1; up <= least(recursion->reach, y); up++)
        for (ptrdiff_t across = -recursion->band; across <= recursion->band; across++)
            add_tap(recursion, tap_at(recursion, y, up, across), across, sign, field + (y - up) * recursion->width,
                    row);
}

void nrq_whiten(const Recursion *recursion, const float *field, float *errors) {
    for (ptrdiff_t y = 0; y < recursion->height; y++) {
        float *row = errors + y * recursion->width;
        memset(row, 0, (size_t)recursion->width * sizeof *row);
        add_rows_above(recursion, field, y, 1, row);
        for (ptrdiff_t across = -recursion->band; across <= 0; across++)
            add_tap(recursion, tap_at(recursion, y, 0, across), across, 1, field + y * recursion->width, row);
    }
}

/* Solves columns [first, end), which share their taps. `own` is the tap on the sample itself. */
static inline void solve_run(const float *restrict own, ptrdiff_t places, ptrdiff_t band, float *restrict row,
                             ptrdiff_t first, ptrdiff_t end) {
    float gain = 1 / *own, nearest = own[-places] * gain, previous = first > 0 ? row[first - 1] : 0;
    for (ptrdiff_t x = first; x < end; x++) {
        float sum = row[x] + DENORMAL_GUARD;
        for (ptrdiff_t back = band; back > 1; back--) sum -= own[-back * places] * row[x - back];
        row[x] = previous = sum * gain - nearest * previous;
    }
}

static void solve_row(const Recursion *recursion, ptrdiff_t y, float *row) {
    ptrdiff_t places = recursion->places, middle = places / 2, stretch = recursion->width - places;
    const float *own_taps = tap_at(recursion, y, 0, 0);
    for (ptrdiff_t x = 0, end; x < recursion->width; x = end) {
        ptrdiff_t place = x < middle ? x : greatest(middle, x - stretch), band = least(recursion->band, x);
        end = place == middle && x >= recursion->band ? middle + stretch + 1 : x + 1;
        if (band == USUAL_BAND) /* a constant lets the compiler keep the taps in registers */
            solve_run(own_taps + place, places, USUAL_BAND, row, x, end);
        else
            solve_run(own_taps + place, places, band, row, x, end);
    }
}

void nrq_synthesise(const Recursion *recursion, float *plane, ptrdiff_t first, ptrdiff_t end) {
    for (ptrdiff_t y = first; y < end; y++) {
        float *row = plane + y * recursion->width;
        add_rows_above(recursion, plane, y, -1, row);
        solve_row(recursion, y, row);
        for (ptrdiff_t x = 0; x < recursion->width; x++) {
            float below_limit = row[x] < SAMPLE_LIMIT ? row[x] : SAMPLE_LIMIT; /* this also replaces NaN */
            row[x] = below_limit > -SAMPLE_LIMIT ? below_limit : -SAMPLE_LIMIT;
        }
    }
}
