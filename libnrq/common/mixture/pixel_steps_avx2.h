/* The steps of pixel_steps_portable.h for AVX2. That file says more plainly what each one computes. */

KERNEL ALWAYS_INLINE __m256i distances(__m256i a, __m256i b) { return _mm256_abs_epi16(_mm256_sub_epi16(a, b)); }

KERNEL ALWAYS_INLINE __m256i limited(__m256i values, int limit) {
    return _mm256_min_epi16(_mm256_max_epi16(values, words(-limit)), words(limit));
}

/* ---- Textures ---- */

KERNEL ALWAYS_INLINE void add_differences(__m256i *sums, const int16_t *near, const int16_t *far, const int16_t *beyond,
                                          __m256i counted) {
    __m256i here = load(near), before = load(near - 1), far_before = load(far - 1), far_after = load(far + 1);
    __m256i parts[SIDE_FEATURES] = {
        distances(here, load(far)),
        distances(here, far_before),
        distances(here, far_after),
        distances(load(near + 1), far_before),
        distances(before, far_after),
        distances(here, before),
        distances(load(beyond + 1), load(beyond)),
        _mm256_abs_epi16(here),
    };
    for (int j = 0; j < SIDE_FEATURES; j++) sums[j] = add_products(sums[j], parts[j], counted);
}

/* Reads up to 12 numbers past those that count. */
KERNEL ALWAYS_INLINE void sum_differences(int32_t *restrict out, const int16_t *lines, int length, int count) {
    static const int16_t COUNTED[32] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    const int16_t *near = lines + 1, *far = lines + length + 1, *beyond = lines + length - count - 1;
    __m256i sums[SIDE_FEATURES] = {0};
    add_differences(sums, near, far, beyond, load(COUNTED + 16 - min(count, 16)));
#pragma GCC unroll 1
    for (int i = 16; i < count; i += 16) add_differences(sums, near + i, far + i, beyond + i, words(1));
    store(out, eight_totals(sums));
}

/* ---- The inverse DCT ---- */

/* What a base adds, in every lane. */
typedef struct {
    __m256i mean, guide_mean, slope;
} Addends;

KERNEL ALWAYS_INLINE __m256i flat_pixels(__m256i residual, const Addends *base) {
    return limited(_mm256_adds_epi16(residual, base->mean), SAMPLE_LIMIT);
}

KERNEL ALWAYS_INLINE __m256i guided_pixels(__m256i residual, __m256i guide, const Addends *base) {
    __m256i followed =
        _mm256_mulhrs_epi16(_mm256_slli_epi16(_mm256_sub_epi16(guide, base->guide_mean), 2), base->slope);
    return flat_pixels(_mm256_add_epi16(limited(residual, DIFFERENCE_LIMIT), followed), base);
}

KERNEL ALWAYS_INLINE __m256i packed(__m256i a, __m256i b, int shift) {
    return _mm256_packs_epi32(_mm256_srai_epi32(a, shift), _mm256_srai_epi32(b, shift));
}

/* Rows 0 and 2 of each four, interleaved, and rows 1 and 3; each in two vectors if the strip is wide. */
typedef struct {
    __m256i even[2], odd[2];
} FourRows;

KERNEL ALWAYS_INLINE FourRows first_pass(int width, const int16_t *coefficients, int columns, Matrix across) {
    __m256i sums[4][2];
    for (int row = 0; row < 4; row++) sums[row][0] = sums[row][1] = _mm256_set1_epi32(1 << 9);
#pragma GCC unroll 1
    for (int u = 0; u < columns; u += 2, across.values += 2 * across.stride) {
        __m256i pairs[2];
        if (width == 16) {
            __m256i first = load(across.values), second = load(across.values + across.stride);
            pairs[0] = _mm256_unpacklo_epi16(first, second), pairs[1] = _mm256_unpackhi_epi16(first, second);
        } else {
            __m128i first = load_half(across.values), second = load_half(across.values + width);
            pairs[0] = _mm256_set_m128i(_mm_unpackhi_epi16(first, second), _mm_unpacklo_epi16(first, second));
        }
        for (int row = 0; row < 4; row++)
            for (int j = 0; j <= (width == 16); j++)
                sums[row][j] =
                    add_products(sums[row][j], pairs[j], broadcast_pair(coefficients + row * CODED_SIDE + u));
    }
    const __m256i interleave =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15));
    FourRows rows = {0};
    for (int j = 0; j <= (width == 16); j++) {
        rows.even[j] = _mm256_shuffle_epi8(packed(sums[0][j], sums[2][j], 10), interleave);
        rows.odd[j] = _mm256_shuffle_epi8(packed(sums[1][j], sums[3][j], 10), interleave);
    }
    return rows;
}

/* Two rows of a narrow strip, in the halves of one vector. */
KERNEL ALWAYS_INLINE __m256i load_two_rows(int width, const int16_t *upper, const int16_t *lower) {
    return width == 8 ? _mm256_set_m128i(load_half(lower), load_half(upper))
                      : _mm256_set_m128i(load_quarter(lower), load_quarter(upper));
}

KERNEL ALWAYS_INLINE void store_narrow(int width, int16_t *row, __m128i pixels) {
    if (width == 8)
        _mm_storeu_si128((__m128i *)row, pixels);
    else
        _mm_storel_epi64((__m128i *)row, pixels);
}

KERNEL ALWAYS_INLINE void second_pass(int width, int fours, int16_t *out, const FourRows *half, Matrix down,
                                      Base base) {
    const Addends addends = {words(base.mean), words(base.guide_mean), words(128 * base.slope)};
    ptrdiff_t upper = 0, lower = (down.stride - 1) * (ptrdiff_t)base.stride;
#pragma GCC unroll 1
    for (; upper < lower; upper += base.stride, lower -= base.stride, down.values += down.stride) {
        __m256i even[2] = {_mm256_set1_epi32(1 << 11), _mm256_set1_epi32(1 << 11)}, odd[2] = {0}, sums[2],
                differences[2];
        for (int i = 0; i < fours; i++)
            for (int j = 0; j <= (width == 16); j++) {
                even[j] = add_products(even[j], half[i].even[j], broadcast_pair(down.values + 4 * i));
                odd[j] = add_products(odd[j], half[i].odd[j], broadcast_pair(down.values + 4 * i + 2));
            }
        for (int j = 0; j < 2; j++)
            sums[j] = _mm256_add_epi32(even[j], odd[j]), differences[j] = _mm256_sub_epi32(even[j], odd[j]);
        if (width == 16) {
            __m256i first = packed(sums[0], sums[1], 12), second = packed(differences[0], differences[1], 12);
            store(out + upper,
                  base.slope ? guided_pixels(first, load(base.guide + upper), &addends) : flat_pixels(first, &addends));
            store(out + lower, base.slope ? guided_pixels(second, load(base.guide + lower), &addends)
                                          : flat_pixels(second, &addends));
        } else {
            __m256i both = _mm256_permute4x64_epi64(packed(sums[0], differences[0], 12), 0xD8);
            both = base.slope
                       ? guided_pixels(both, load_two_rows(width, base.guide + upper, base.guide + lower), &addends)
                       : flat_pixels(both, &addends);
            store_narrow(width, out + upper, low_half(both)), store_narrow(width, out + lower, high_half(both));
        }
    }
}

KERNEL ALWAYS_INLINE void render_strip(int width, int16_t *out, const Spectrum *spectrum, Matrix across, Matrix down,
                                       Base base) {
    FourRows half[CODED_SIDE / 4];
    int fours = (spectrum->rows + 3) / 4;
#pragma GCC unroll 1
    for (int i = 0; i < fours; i++) {
        FourRows rows = first_pass(width, spectrum->values + 4 * i * CODED_SIDE, spectrum->columns, across);
        for (int j = 0; j <= (width == 16); j++) half[i].even[j] = rows.even[j], half[i].odd[j] = rows.odd[j];
    }
    if (fours == 1)
        second_pass(width, 1, out, half, down, base);
    else if (fours == 2)
        second_pass(width, 2, out, half, down, base);
    else if (fours == 3)
        second_pass(width, 3, out, half, down, base);
    else
        second_pass(width, fours, out, half, down, base);
}

KERNEL ALWAYS_INLINE void inverse_dct(int16_t *out, const Spectrum *spectrum, Matrix across, Matrix down, Base base) {
    if (across.stride == 4) render_strip(4, out, spectrum, across, down, base);
    if (across.stride == 8) render_strip(8, out, spectrum, across, down, base);
    for (int x = 16; x <= across.stride; x += 16, out += 16, across.values += 16) {
        render_strip(16, out, spectrum, across, down, base);
        if (base.slope) base.guide += 16;
    }
}

/* ---- Restoration ---- */

/* The patch whose first row is that of `rows[0]`, and whose first column is the window's `column`. */
KERNEL ALWAYS_INLINE __m256i shifted_patch(const __m256i *rows, int column) {
    if (column == 0) return _mm256_unpacklo_epi64(rows[0], rows[1]);
    if (column == 1) return _mm256_unpacklo_epi64(_mm256_srli_si256(rows[0], 2), _mm256_srli_si256(rows[1], 2));
    if (column == 2) return _mm256_unpacklo_epi64(_mm256_srli_si256(rows[0], 4), _mm256_srli_si256(rows[1], 4));
    if (column == 3) return _mm256_unpacklo_epi64(_mm256_srli_si256(rows[0], 6), _mm256_srli_si256(rows[1], 6));
    return _mm256_unpackhi_epi64(rows[0], rows[1]);
}

KERNEL ALWAYS_INLINE void filter_patch(int16_t *restrict correction, Patch patch, const int16_t *corner, int stride,
                                       const int8_t *filters, int strength) {
    __m256i rows[6], differences[TAP_COUNT],
        sizes[GRADIENTS]; /* each row is one of the 8x8 window, and that two below */
    for (int y = 0; y < 6; y++) {
        const int16_t *row = corner + (y - 2) * stride - 2;
        rows[y] = _mm256_srai_epi16(load_two_rows(8, row, row + 2 * stride), patch.shift);
    }
    __m256i centre = shifted_patch(rows + 2, 2);
#pragma GCC unroll 12
    for (int tap = 0; tap < TAP_COUNT; tap++)
        differences[tap] = _mm256_sub_epi16(shifted_patch(rows + 2 + TAPS[tap][1], 2 + TAPS[tap][0]), centre);
    for (int axis = 0; axis < GRADIENTS; axis++)
        sizes[axis] =
            _mm256_min_epi16(distances(differences[2 * axis], differences[2 * axis + 1]), words(GRADIENT_LIMIT));
    __m256i halves = _mm256_hadd_epi16(_mm256_hadd_epi16(sizes[0], sizes[1]), _mm256_hadd_epi16(sizes[2], sizes[3]));
    __m128i pairs = _mm_add_epi16(low_half(halves), high_half(halves));
    int16_t gradients[GRADIENTS];
    _mm_storel_epi64((__m128i *)gradients, _mm_hadd_epi16(pairs, pairs));

    const int8_t *weights = filters + patch_class(patch, gradients) * FILTER_INPUTS * PATCH;
    __m256i sum = _mm256_setzero_si256();
#pragma GCC unroll 16
    for (int input = 0; input < FILTER_INPUTS; input++) {
        __m256i value = limited(differences[input % TAP_COUNT], input_limit(input, patch.unit));
        sum = _mm256_add_epi16(sum, _mm256_mullo_epi16(value, load_bytes(weights + input * PATCH)));
    }
    store(correction, _mm256_mulhrs_epi16(sum, words(patch_gain(patch, strength))));
}

KERNEL ALWAYS_INLINE void correct_patch(int16_t *corner, int stride, const int16_t *correction) {
    for (int y = 0; y < 4; y += 2, corner += 2 * stride) {
        __m128i pixels = _mm_add_epi16(_mm_unpacklo_epi64(load_quarter(corner), load_quarter(corner + stride)),
                                       load_half(correction + 4 * y));
        pixels = low_half(limited(_mm256_castsi128_si256(pixels), SAMPLE_LIMIT));
        store_narrow(4, corner, pixels), store_narrow(4, corner + stride, _mm_unpackhi_epi64(pixels, pixels));
    }
}
