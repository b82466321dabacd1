/* Uniform quantisers with entropy codes of their own: a bit allocation (Effros, Chou and Gray 1999, appendix C).
 * Steps are 2^-9 or more, and centres and coefficients are below 2^20 in magnitude.
 * Each loop is written once and compiled twice, so the portable and the AVX2 kernel give equal results. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "cpu.h"

enum { AREA = 64, STRIP = 256, TOKENS = 63, EXACT_BELOW = 16, LARGEST_OFFSET = 4095 };

typedef struct {
    int32_t row; /* of the coefficients */
    float step, centre, weight;
    float lengths[TOKENS];
} Component;

/* Gives each value's squared error and token (formats/universal.md). The choices are made with masks, because branches
 * on floats would keep the loop from vectorising. */
ALWAYS_INLINE void quantise(const float *restrict values, size_t count, float step, float centre,
                            float *restrict errors, int32_t *restrict tokens) {
    float inverse = 1 / step;
    for (size_t i = 0; i < count; i++) {
        float distance = fabsf(values[i] - centre);
        int32_t magnitude = (int32_t)(distance * inverse + 0.5f);
        magnitude = magnitude < LARGEST_OFFSET ? magnitude : LARGEST_OFFSET;
        float rounded = (float)magnitude, error = distance - rounded * step;
        int32_t bits;
        memcpy(&bits, &rounded, sizeof bits);
        int32_t half_octave = (bits >> 22) - 2 * (127 + 4) + EXACT_BELOW, exact = -(magnitude < EXACT_BELOW);
        int32_t group = (magnitude & exact) | (half_octave & ~exact);
        errors[i] = error * error;
        tokens[i] = 2 * group - ((values[i] > centre) & (magnitude > 0));
    }
}

ALWAYS_INLINE void measure(const float *coefficients, size_t count, const float *energies, const Component *component,
                           const int32_t *sizes, size_t codes, float *errors, float *bits) {
    for (size_t code = 0; code < codes; code++, errors += count, bits += count) {
        float error_sums[STRIP] = {0}, bit_sums[STRIP] = {0}, dropped[STRIP];
        memcpy(dropped, energies, count * sizeof *dropped); /* the largest term leaves first, so small ones count */
        for (const Component *end = component + sizes[code]; component < end; component++) {
            const float *values = coefficients + (size_t)component->row * count;
            float squares[STRIP];
            int32_t tokens[STRIP];
            quantise(values, count, component->step, component->centre, squares, tokens);
            for (size_t i = 0; i < count; i++) {
                error_sums[i] += component->weight * squares[i];
                dropped[i] -= component->weight * values[i] * values[i];
                bit_sums[i] += component->lengths[tokens[i]];
            }
        }
        for (size_t i = 0; i < count; i++) {
            errors[i] = error_sums[i] + (sizes[code] < AREA && dropped[i] > 0 ? dropped[i] : 0);
            bits[i] = bit_sums[i];
        }
    }
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void measure_avx2(const float *coefficients, size_t count, const float *energies,
                                  const Component *components, const int32_t *sizes, size_t codes, float *errors,
                                  float *bits) {
    measure(coefficients, count, energies, components, sizes, codes, errors, bits);
}
#endif

/* coefficients[rows][count] has a column for each of at most STRIP blocks, whose weighted energies[count] are given.
 * The codes' components lie end to end, sizes[codes] of each. Fills errors[codes][count] with the weighted squared
 * error, that of the coefficients which a code drops included, and bits[codes][count] with the rate. */
NRQ_PRIVATE void nrq_allocation_measure(const float *coefficients, size_t count, const float *energies,
                                        const Component *components, const int32_t *sizes, size_t codes, float *errors,
                                        float *bits) {
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) {
        measure_avx2(coefficients, count, energies, components, sizes, codes, errors, bits);
        return;
    }
#endif
    measure(coefficients, count, energies, components, sizes, codes, errors, bits);
}

/* Tries steps[size][trials], each with its centre, on coefficients[size][count] whose blocks have weights[count].
 * Adds to errors[size][trials] the weighted squared error, and to counts[size][trials][TOKENS] the tokens. */
NRQ_PRIVATE void nrq_allocation_try(const float *coefficients, size_t size, size_t count, const float *weights,
                                    const float *steps, const float *centres, size_t trials, double *errors,
                                    int32_t *counts) {
    for (size_t trial = 0; trial < size * trials; trial++, counts += TOKENS) {
        const float *values = coefficients + trial / trials * count;
        for (size_t start = 0; start < count; start += STRIP) {
            size_t width = count - start < STRIP ? count - start : STRIP;
            float squares[STRIP], sum = 0;
            int32_t tokens[STRIP];
            quantise(values + start, width, steps[trial], centres[trial], squares, tokens);
            for (size_t i = 0; i < width; i++) {
                sum += weights[start + i] * squares[i];
                counts[tokens[i]]++;
            }
            errors[trial] += sum;
        }
    }
}
