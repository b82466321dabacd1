/* The steps of pixel_steps_portable.h for NEON and WebAssembly. That file says more plainly what each one computes. */

/* ---- Textures ---- */

ALWAYS_INLINE void add_differences(int count, Longs *sums, const int16_t *near, const int16_t *far,
                                   const int16_t *beyond) {
    Words here = load_some(count, near), before = load_some(count, near - 1);
    Words far_before = load_some(count, far - 1), far_after = load_some(count, far + 1);
    Words parts[SIDE_FEATURES] = {
        distances(here, load_some(count, far)),
        distances(here, far_before),
        distances(here, far_after),
        distances(load_some(count, near + 1), far_before),
        distances(before, far_after),
        distances(here, before),
        distances(load_some(count, beyond + 1), load_some(count, beyond)),
        distances(here, words(0)),
    };
    for (int j = 0; j < SIDE_FEATURES; j++) sums[j] += partial_sums(parts[j]);
}

ALWAYS_INLINE void sum_differences(int32_t *restrict out, const int16_t *lines, int length, int count) {
    const int16_t *near = lines + 1, *far = lines + length + 1, *beyond = lines + length - count - 1;
    Longs sums[SIDE_FEATURES] = {0};
    if (count == 4) add_differences(4, sums, near, far, beyond);
#pragma GCC unroll 1
    for (int i = 0; i + 8 <= count; i += 8) add_differences(8, sums, near + i, far + i, beyond + i);
    store_longs(out, four_totals(sums)), store_longs(out + 4, four_totals(sums + 4));
}

/* ---- The inverse DCT, in strips of 4 or 8 columns ---- */

/* Of the first pass: rows 0 and 2 of each four, and rows 1 and 3. */
typedef struct {
    TwoRows even, odd;
} FourRows;

ALWAYS_INLINE void put_pixels(int width, bool guided, int16_t *out, Words residual, Base base, ptrdiff_t at) {
    if (guided) {
        Words difference = load_some(width, base.guide + at) - words(base.guide_mean);
        residual = limited(residual, words(DIFFERENCE_LIMIT)) + scaled_words(difference << 2, words(128 * base.slope));
    }
    store_some(width, out + at, limited(saturating_sum(residual, words(base.mean)), words(SAMPLE_LIMIT)));
}

ALWAYS_INLINE void second_pass(int width, bool guided, int fours, int16_t *restrict out, const FourRows *half,
                               Matrix down, Base base) {
    ptrdiff_t upper = 0, lower = (down.stride - 1) * (ptrdiff_t)base.stride;
#pragma GCC unroll 1
    do {
        Wide even = before_rounding(mix_two_rows(half->even, load_factors(down.values), 0), 12);
        Wide odd = mix_two_rows(half->odd, load_factors(down.values), 1);
        for (int i = 1; i < fours; i++) {
            FourFactors factors = load_factors(down.values + 4 * i);
            even = add_two_rows(even, half[i].even, factors, 0), odd = add_two_rows(odd, half[i].odd, factors, 1);
        }
        put_pixels(width, guided, out, rounded(lower_if(width == 4, wide_sum(even, odd)), 12), base, upper);
        put_pixels(width, guided, out, rounded(lower_if(width == 4, wide_difference(even, odd)), 12), base, lower);
        upper += base.stride, lower -= base.stride, down.values += down.stride;
    } while (upper < lower);
}

ALWAYS_INLINE void render_strip(int width, bool guided, int16_t *out, const Spectrum *spectrum, Matrix across,
                                Matrix down, Base base) {
    FourRows half[CODED_SIDE / 4];
    int fours = max((spectrum->rows + 3) / 4, 1);
#pragma GCC unroll 1
    for (int i = 0; i < fours; i++) {
        Words rows[4];
        multiply_strip(width, rows, (Matrix){spectrum->values + 4 * i * CODED_SIDE, CODED_SIDE}, across,
                       spectrum->columns, 10);
        half[i] = (FourRows){two_rows(rows[0], rows[2]), two_rows(rows[1], rows[3])};
    }
    if (fours == 1)
        second_pass(width, guided, 1, out, half, down, base);
    else if (fours == 2)
        second_pass(width, guided, 2, out, half, down, base);
    else if (fours == 3)
        second_pass(width, guided, 3, out, half, down, base);
    else if (fours == 4)
        second_pass(width, guided, 4, out, half, down, base);
    else
        second_pass(width, guided, fours, out, half, down, base);
}

ALWAYS_INLINE void render_strips(bool guided, int16_t *out, const Spectrum *spectrum, Matrix across, Matrix down,
                                 Base base) {
    if (across.stride == 4) render_strip(4, guided, out, spectrum, across, down, base);
    for (int x = 8; x <= across.stride; x += 8, out += 8, across.values += 8) {
        render_strip(8, guided, out, spectrum, across, down, base);
        if (guided) base.guide += 8;
    }
}

ALWAYS_INLINE void inverse_dct(int16_t *out, const Spectrum *spectrum, Matrix across, Matrix down, Base base) {
    if (base.slope)
        render_strips(true, out, spectrum, across, down, base);
    else
        render_strips(false, out, spectrum, across, down, base);
}

/* ---- Restoration, with a patch's upper two rows in one vector and its lower two in another ---- */

ALWAYS_INLINE void filter_patch(int16_t *restrict correction, Patch patch, const int16_t *corner, int stride,
                                const int8_t *filters, int strength) {
    Words window[8], differences[TAP_COUNT][2];
    for (int y = 0; y < 8; y++) window[y] = load_words(corner + (y - 2) * stride - 2) >> patch.shift;
#pragma GCC unroll 12
    for (int tap = 0; tap < TAP_COUNT; tap++)
        for (int half = 0; half < 2; half++) {
            const Words *own = window + 2 + 2 * half, *other = own + TAPS[tap][1];
            differences[tap][half] =
                four_of_each(other[0], other[1], 2 + TAPS[tap][0]) - four_of_each(own[0], own[1], 2);
        }
    Longs sizes[GRADIENTS];
    for (int axis = 0; axis < GRADIENTS; axis++) {
        const Words *one = differences[2 * axis], *other = differences[2 * axis + 1], most = words(GRADIENT_LIMIT);
        sizes[axis] =
            partial_sums(min_words(distances(one[0], other[0]), most) + min_words(distances(one[1], other[1]), most));
    }
    Longs totals = four_totals(sizes);
    const int16_t gradients[GRADIENTS] = {(int16_t)totals[0], (int16_t)totals[1], (int16_t)totals[2],
                                          (int16_t)totals[3]};

    const int8_t *weights = filters + patch_class(patch, gradients) * FILTER_INPUTS * PATCH;
    Words sums[2] = {0}, own_weights[2];
#pragma GCC unroll 16
    for (int input = 0; input < FILTER_INPUTS; input++) {
        load_bytes(own_weights, weights + input * PATCH);
        for (int half = 0; half < 2; half++)
            sums[half] += own_weights[half] *
                          limited(differences[input % TAP_COUNT][half], words(input_limit(input, patch.unit)));
    }
    for (int half = 0; half < 2; half++)
        store_words(correction + 8 * half, scaled_words(sums[half], words(patch_gain(patch, strength))));
}

ALWAYS_INLINE void correct_patch(int16_t *corner, int stride, const int16_t *correction) {
    for (int y = 0; y < 4; y += 2, corner += 2 * stride) {
        Words pixels = four_of_each(load_four(corner), load_four(corner + stride), 0) + load_words(correction + 4 * y);
        pixels = limited(pixels, words(SAMPLE_LIMIT));
        store_four(corner, pixels), store_four(corner + stride, four_of_each(pixels, pixels, 4));
    }
}
