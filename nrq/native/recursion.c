#include "recursion.h"

#include <string.h>

enum {
    LEAP = 8, /* the usual band, and so how many samples are solved at once */
    RUN = 32,
};

typedef float Leap __attribute__((vector_size(LEAP * sizeof(float))));

static const float SAMPLE_LIMIT = 1e9f;
static const float DENORMAL_GUARD = 1e-15f; /* a response that decayed into denormals would be very slow */

static ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

static ptrdiff_t greatest(ptrdiff_t a, ptrdiff_t b) { return a > b ? a : b; }

/* Row y's taps straight up; those `across` to the right lie `across` * places further on. */
static const float *taps_of(const Recursion *recursion, ptrdiff_t y, ptrdiff_t up) {
    ptrdiff_t line = recursion->kinds[y] * (recursion->reach + 1) + up;
    return recursion->taps + (line * (2 * recursion->band + 1) + recursion->band) * recursion->places;
}

/* Adds `sign` times one tap's share of `source` to columns [first, end) of a row. */
ALWAYS_INLINE void add_tap(const Recursion *recursion, const float *restrict tap, ptrdiff_t across, float sign,
                           const float *restrict source, float *restrict row, ptrdiff_t first, ptrdiff_t end) {
    ptrdiff_t middle = recursion->places / 2, stretch = recursion->width - recursion->places;
    ptrdiff_t x = greatest(first, -across);
    end = least(end, recursion->width - across);
    for (ptrdiff_t stop = least(middle, end); x < stop; x++) row[x] += sign * tap[x] * source[x + across];
    for (ptrdiff_t stop = least(middle + stretch, end); x < stop; x++)
        row[x] += sign * tap[middle] * source[x + across];
    for (; x < end; x++) row[x] += sign * tap[x - stretch] * source[x + across];
}

/* Adds `sign` times the taps from `leftmost` to `rightmost` on one row of the field. */
ALWAYS_INLINE void add_taps(const Recursion *recursion, const float *taps, ptrdiff_t leftmost, ptrdiff_t rightmost,
                            float sign, const float *restrict source, float *restrict row) {
    ptrdiff_t places = recursion->places, middle = places / 2, width = recursion->width;
    ptrdiff_t first = least(greatest(middle, -leftmost), width), x = first;
    for (; x + RUN <= least(width - places + middle, width - rightmost); x += RUN) { /* columns that share their taps */
        float sums[RUN];
        for (int i = 0; i < RUN; i++) sums[i] = row[x + i];
        for (ptrdiff_t across = leftmost; across <= rightmost; across++)
            for (int i = 0; i < RUN; i++) sums[i] += sign * taps[across * places + middle] * source[x + across + i];
        for (int i = 0; i < RUN; i++) row[x + i] = sums[i];
    }
    for (ptrdiff_t across = leftmost; across <= rightmost; across++) {
        add_tap(recursion, taps + across * places, across, sign, source, row, 0, first);
        add_tap(recursion, taps + across * places, across, sign, source, row, x, width);
    }
}

static bool is_zero(const float *tap, ptrdiff_t places) {
    int others = 0;
    for (ptrdiff_t place = 0; place < places; place++) others += tap[place] != 0;
    return others == 0;
}

ALWAYS_INLINE void add_rows_above(const Recursion *recursion, const float *field, ptrdiff_t y, float sign, float *row) {
    for (ptrdiff_t up = 1; up <= least(recursion->reach, y); up++) {
        const float *taps = taps_of(recursion, y, up);
        ptrdiff_t leftmost = -recursion->band; /* a field's factor hardly reaches left in the rows above */
        while (leftmost < 0 && is_zero(taps + leftmost * recursion->places, recursion->places)) leftmost++;
        add_taps(recursion, taps, leftmost, recursion->band, sign, field + (y - up) * recursion->width, row);
    }
}

void nrq_whiten(const Recursion *recursion, const float *field, float *errors) {
    for (ptrdiff_t y = 0; y < recursion->height; y++) {
        float *row = errors + y * recursion->width;
        memset(row, 0, (size_t)recursion->width * sizeof *row);
        add_rows_above(recursion, field, y, 1, row);
        add_taps(recursion, taps_of(recursion, y, 0), -recursion->band, 0, 1, field + y * recursion->width, row);
    }
}

/* Solves columns [first, end), which share their taps. `own` is the tap on the sample itself. */
ALWAYS_INLINE void solve_run(const float *restrict own, ptrdiff_t places, ptrdiff_t band, float *restrict row,
                             ptrdiff_t first, ptrdiff_t end) {
    float gain = 1 / *own, nearest = own[-places] * gain, previous = first > 0 ? row[first - 1] : 0;
    for (ptrdiff_t x = first; x < end; x++) {
        float sum = row[x] + DENORMAL_GUARD;
        for (ptrdiff_t back = band; back > 1; back--) sum -= own[-back * places] * row[x - back];
        row[x] = previous = sum * gain - nearest * previous;
    }
}

/* Unrolls the recursion: weights[j] is the share of input j in each sample of a leap. The inputs are the LEAP samples
 * before the leap, then its own errors. */
ALWAYS_INLINE void unroll(const float *own, ptrdiff_t places, Leap *weights) {
    float response[2 * LEAP] = {0}; /* to an error at LEAP */
    response[LEAP] = 1;
    solve_run(own, places, LEAP, response, LEAP, 2 * LEAP);
    for (int j = 0; j < LEAP; j++) memcpy(&weights[LEAP + j], response + LEAP - j, sizeof(Leap));
    for (int j = 0; j < LEAP; j++) {
        weights[j] = -own[-(LEAP - j) * places] * weights[LEAP];
        for (int i = 1; i <= j; i++) weights[j] -= own[-(LEAP - j + i) * places] * weights[LEAP + i];
    }
}

/* As solve_run for a band of LEAP, but that many samples at once, so that each need not wait for the one before.
 * Returns where the last whole leap ended. */
ALWAYS_INLINE ptrdiff_t solve_leaps(const float *own, ptrdiff_t places, float *row, ptrdiff_t x, ptrdiff_t end) {
    _Static_assert(LEAP == 8, "the sum below has four pairs");
    Leap weights[2 * LEAP];
    unroll(own, places, weights);
    for (; x + LEAP <= end; x += LEAP) {
        const float *inputs = row + x - LEAP;
        Leap sum = (Leap){0} + DENORMAL_GUARD, pairs[LEAP / 2];
        for (int j = LEAP; j < 2 * LEAP; j++) sum += weights[j] * inputs[j];
        for (int j = 0; j < LEAP; j += 2) pairs[j / 2] = weights[j] * inputs[j] + weights[j + 1] * inputs[j + 1];
        sum = (sum + (pairs[0] + pairs[1])) + (pairs[2] + pairs[3]);
        memcpy(row + x, &sum, sizeof sum);
    }
    return x;
}

ALWAYS_INLINE void solve_row(const Recursion *recursion, ptrdiff_t y, float *row) {
    ptrdiff_t places = recursion->places, middle = places / 2, stretch = recursion->width - places;
    const float *own_taps = taps_of(recursion, y, 0);
    for (ptrdiff_t x = 0, end; x < recursion->width; x = end) {
        ptrdiff_t place = x < middle ? x : greatest(middle, x - stretch), band = least(recursion->band, x);
        end = place == middle && x >= recursion->band ? middle + stretch + 1 : x + 1;
        if (band == LEAP && end - x >= LEAP) x = solve_leaps(own_taps + place, places, row, x, end);
        if (band == LEAP) /* a constant lets the compiler unroll the taps */
            solve_run(own_taps + place, places, LEAP, row, x, end);
        else
            solve_run(own_taps + place, places, band, row, x, end);
    }
}

ALWAYS_INLINE void synthesise(const Recursion *recursion, float *plane, ptrdiff_t first, ptrdiff_t end) {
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

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void synthesise_avx2(const Recursion *recursion, float *plane, ptrdiff_t first, ptrdiff_t end) {
    synthesise(recursion, plane, first, end);
}
#endif

void nrq_synthesise(const Recursion *recursion, float *plane, ptrdiff_t first, ptrdiff_t end) {
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) {
        synthesise_avx2(recursion, plane, first, end);
        return;
    }
#endif
    synthesise(recursion, plane, first, end);
}
