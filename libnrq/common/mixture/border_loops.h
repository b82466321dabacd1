/* The kernels that read a block's border (formats/mixture.md, 8.1 to 8.3). Lines are short, so they go 16 numbers at a
 * time, and may pass their ends by up to 15. */

KERNEL ALWAYS_INLINE int line_sum(int count, const int16_t *line) {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += line[i];
    return sum;
}

/* Of the `count` pixels after the first. At the picture's edge fewer may be `known`; the last stands for the rest. */
KERNEL ALWAYS_INLINE int touching_sum(const int16_t *pixels, int known, int count) {
    if (known > count) return FOR_WIDTH(count, line_sum, pixels + 1);
    return line_sum(known - 1, pixels + 1) + pixels[known - 1] * (count + 1 - known);
}

/* The first `known` of `pixels`, and then `last`, all less `mean`. */
KERNEL ALWAYS_INLINE void put_line(int16_t *restrict line, int length, const int16_t *pixels, int known, int16_t last,
                                   int mean) {
    static const int16_t LANES[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
#pragma GCC unroll 1
    for (int first = 0; first < length; first += 16)
#pragma GCC unroll 1
        for (int i = 0; i < 16; i++) {
            int16_t pixel = pixels[first + i];
            line[first + i] = (int16_t)((LANES[i] < (int16_t)(known - first) ? pixel : last) - mean);
        }
}

KERNEL ALWAYS_INLINE void repeat_upper_lines(int16_t *lines, int length) {
#pragma GCC unroll 1
    for (int i = 0; i < 2 * length; i += 16) memcpy(lines + 4 * length + i, lines + i, 16 * sizeof *lines);
}

KERNEL static int gather_lines(int16_t *lines, const Surroundings *surroundings) {
    const Surroundings at = *surroundings;
    int length = at.width + at.height;
    int above = at.above ? min(at.above + 1, length) : 0, left = at.left ? min(at.left + 1, length) : 0;
    const int16_t *rows[2] = {at.corner - at.stride - 1, at.corner - 2 * at.stride - 1};
    int16_t columns[2][MAX_LINE + 16], stand_in = above ? rows[0][1] : left ? at.corner[-1] : at.start;
    if (left) {
        const int16_t *pixel = at.corner - (above ? at.stride : 0);
        columns[0][0] = pixel[-1], columns[1][0] = pixel[-2], pixel = at.corner;
#pragma GCC unroll 1
        for (int first = 1; first < left; first += CELL)
            for (int i = 0; i < CELL; i++, pixel += at.stride)
                columns[0][first + i] = pixel[-1], columns[1][first + i] = pixel[-2];
    }
    int sum = above ? touching_sum(rows[0], above, at.width) : stand_in * at.width;
    sum += left ? touching_sum(columns[0], left, at.height) : stand_in * at.height;
    int mean = (int)((uint32_t)(sum + length / 2 + SAMPLE_LIMIT * length) / (uint32_t)length) - SAMPLE_LIMIT;

    for (int k = 0; k < 2; k++) {
        put_line(lines + k * length, length, rows[k], above, above ? rows[k][above - 1] : stand_in, mean);
        if (!left) lines[k * length] = lines[k * length + 1];
    }
    for (int k = 0; k < 2; k++)
        put_line(lines + (2 + k) * length, length, columns[k], left, left ? columns[k][left - 1] : stand_in, mean);
    repeat_upper_lines(lines, length);
    return mean;
}

KERNEL static void remove_guide(int16_t *restrict out, const int16_t *own, const int16_t *guide, int slope,
                                int length) {
    int16_t slope_q13 = (int16_t)(128 * slope);
    for (int i = 0; i < (4 * length & ~15); i++)
        out[i] = limit16((int16_t)(own[i] - sloped(guide[i], slope_q13)), DIFFERENCE_LIMIT);
    repeat_upper_lines(out, length);
}

/* From summed differences to 16 log2(mean difference in steps + 1/16), about. */
KERNEL static void measure_textures(int16_t *restrict textures, const int16_t *lines, int width, int height, int step) {
    int length = width + height, least = 1 + (exp2_q4(step) >> 4), unit = 64 + (step >> 2);
    int32_t sums[2 * SIDE_FEATURES];
    for (int side = 0; side < 2; side++) {
        int32_t own[SIDE_FEATURES], count = side ? height : width;
        sum_differences(own, lines + 2 * side * length, length, count);
#pragma GCC unroll 1
        for (int i = 0; i < SIDE_FEATURES; i++) sums[side * SIDE_FEATURES + i] = 16 * own[i] >> floor_log2(count);
    }
#pragma GCC unroll 1
    for (int i = 0; i < 2 * SIDE_FEATURES; i++) textures[i] = (int16_t)(log16(sums[i] + least) - unit);
}

KERNEL static void weigh_choices(uint16_t *restrict last_shares, const ClassSet *set, const int16_t *features,
                                 int orientations) {
    enum { SPREAD = 160 }; /* from the best score down to those that weigh 1, in 1/16 bit */
    int32_t scores[MAX_CHOICES + 16],
        bests[8] = {NO_CHANCE, NO_CHANCE, NO_CHANCE, NO_CHANCE, NO_CHANCE, NO_CHANCE, NO_CHANCE, NO_CHANCE};
    int classes = set->classes, count = orientations * classes, best = NO_CHANCE;
    for (int first = 0; first < count; first += classes, features += FEATURES)
        for (int class = 0; class < classes; class += 8) {
            int32_t sums[8];
            dot_eight(sums, set->odds + class * FEATURES, features, FEATURES);
#pragma GCC unroll 1
            for (int i = 0; i < 8; i++) {
                scores[first + class + i] = (sums[i] >> 5) + set->odds_bias[class + i];
                bests[i] = max(bests[i], scores[first + class + i]);
            }
        }
    for (int i = 0; i < 16; i++) scores[count + i] = NO_CHANCE;
#pragma GCC unroll 1
    for (int i = 0; i < 8; i++) best = max(best, bests[i]);

    uint16_t last = UINT16_MAX;
#pragma GCC unroll 1
    for (int first = 0; first < count; first += 16)
        last = add_shares(last_shares + first, scores + first, best - SPREAD, last);
}

KERNEL static void reduce(int16_t *restrict reduced, const ClassSet *set, const int16_t *lines, int length) {
    int32_t sums[MAX_RANK];
    int rank = set->rank & ~15, shift = 5 + floor_log2(length);
#pragma GCC unroll 1
    for (int row = 0; row < rank; row += 8) dot_eight(sums + row, set->reduction + row * 4 * length, lines, 4 * length);
    for (int i = 0; i < rank; i++) reduced[i] = saturate(round_shift(sums[i], shift));
}
