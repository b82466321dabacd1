/* What the finished blocks around a block, and its guides, say about it (formats/jpeg.md, 7). Part of band_loops.h. */

enum {
    FACT_ONE = 2048, /* inputs are in 1/2048 */
    SLOPE_ONE = 256,
    QUIET = 50, /* the energy that a slope must stand out from */
};

enum { NO_UP, NO_LEFT, OUTSIDE, HALF_WIDTH, HALF_HEIGHT, DC_STEP, GUIDE_FACTS, HAS_GUIDE = 0, SLOPE, FIT, PER_GUIDE };

/* A component's steps, in the forms that keep products within 16 bits. */
typedef struct {
    _Alignas(32) int16_t sixteenths[PLACES], most[PLACES];
    uint16_t inverse[PLACES]; /* 2^15 / step */
} Steps;

/* Sums over a block's AC, dequantised. */
typedef struct {
    int32_t cross, energy;
    int32_t dc; /* the guide's, in 1/8 */
} GuideMoments;

/* What later blocks may know of a finished one. */
typedef struct {
    _Alignas(32) int16_t sizes[PLACES]; /* the DC's is that of its error */
    int16_t logs[PLACES];
    int16_t wide[PLACES];   /* sizes averaged over all before it, the nearest most */
    int16_t values[PLACES]; /* dequantised, in 1/16 */
    int32_t dc, energy;
    GuideMoments guides[GUIDES];
} Summary;

typedef struct {
    const Component *component; /* NULL if there is none that fits */
    int across, down;           /* its blocks to one of ours */
    const int16_t (*halvings)[PLACES][PLACES];
    Steps steps;
} Guide;

/* A block on its way. Where a neighbour is missing, another stands in. */
typedef struct {
    int column, row;
    const Summary *up, *left, *up_left, *up_right;
    Summary *own;
    int dc_base;
    _Alignas(32) int16_t guide_values[GUIDES][PLACES]; /* in 1/8 */
} Position;

/* Masks keep the DC's exceptions from stopping a loop being vectorised. */
#define EIGHT -1, -1, -1, -1, -1, -1, -1, -1
static const int16_t AC_MASK[PLACES] = {0, -1, -1, -1, -1, -1, -1, -1, EIGHT, EIGHT, EIGHT, EIGHT, EIGHT, EIGHT, EIGHT};
#undef EIGHT

KERNEL ALWAYS_INLINE int16_t size_of(int16_t coefficient) {
    int16_t held = limit16(coefficient, LARGEST);
    return (int16_t)(max16(held, (int16_t)-held) * SIZE_ONE);
}

/* In 1/16. `most` is the largest coefficient for which that fits. */
KERNEL ALWAYS_INLINE int16_t dequantised(int16_t coefficient, const Steps *steps, int place) {
    return (int16_t)(limit16(coefficient, steps->most[place]) * steps->sixteenths[place]);
}

KERNEL static void tabulate_steps(Steps *steps, const Component *component) {
    for (int place = 0; place < PLACES; place++) {
        int step = component->steps[place];
        steps->sixteenths[place] = (int16_t)(16 * step), steps->most[place] = (int16_t)(2047 / step);
        steps->inverse[place] = (uint16_t)((1 << 15) / step);
    }
}

KERNEL ALWAYS_INLINE Guide guide_of(const JpegModel *model, const Component *own, const Component *other) {
    int across = other->across / own->across, down = other->down / own->down;
    if (other->across % own->across || other->down % own->down || across > 2 || down > 2) return (Guide){0};
    static const int8_t FIRST_HALVING[2][2] = {{0, 1}, {3, 5}};
    Guide guide = {other, across, down, .halvings = model->halvings + FIRST_HALVING[down - 1][across - 1]};
    tabulate_steps(&guide.steps, other);
    return guide;
}

/* The guide's spectrum over the same pixels as the block. Returns its DC apart, since that has a wider range. */
KERNEL ALWAYS_INLINE int32_t resample_guide(const Guide *guide, const Position *at, int16_t *restrict spectrum) {
    int16_t first_dc = block_at(guide->component, at->column * guide->across, at->row * guide->down)[0];
    memset(spectrum, 0, PLACES * sizeof *spectrum);
    for (int y = 0, part = 0; y < guide->down; y++)
        for (int x = 0; x < guide->across; x++, part++) {
            const int16_t *block =
                block_at(guide->component, at->column * guide->across + x, at->row * guide->down + y);
            int16_t values[PLACES];
            for (int i = 0; i < PLACES; i++)
                values[i] = dequantised((int16_t)(block[i] - (first_dc & ~AC_MASK[i])), &guide->steps, i);
            add_rows(spectrum, guide->halvings[part][0], values, PLACES);
        }
    return 8 * first_dc * guide->component->steps[0] + spectrum[0];
}

/* The neighbours' DCs, of which either may be missing. */
KERNEL ALWAYS_INLINE int mean_dc(int up, int left) { return (up + left) >> 1; }

KERNEL ALWAYS_INLINE void follow_guide(const Guide *guide, int index, const Steps *steps, Position *at,
                                       Surroundings *restrict around) {
    int16_t *restrict values = at->guide_values[index];
    const GuideMoments *up = &at->up->guides[index], *left = &at->left->guides[index],
                       *ahead = &at->up_right->guides[index];
    int32_t dc = at->own->guides[index].dc = resample_guide(guide, at, values);
    values[0] = saturate(dc - mean_dc(up->dc, left->dc));

    int64_t cross = (int64_t)up->cross + left->cross + ahead->cross;
    int64_t guide_energy = (int64_t)up->energy + left->energy + ahead->energy + QUIET;
    int64_t own_energy = (int64_t)at->up->energy + at->left->energy + at->up_right->energy + QUIET;
    int64_t size = llabs(cross) * SLOPE_ONE / guide_energy, steepness = size < 4 * SLOPE_ONE ? size : 4 * SLOPE_ONE - 1;
    int64_t fit = llabs(cross) * steepness / own_energy;
    int16_t slope = (int16_t)(cross < 0 ? -steepness : steepness),
            *facts = around->inputs[FROM_FACTS] + GUIDE_FACTS + PER_GUIDE * index;
    facts[HAS_GUIDE] = FACT_ONE, facts[SLOPE] = size_log((int32_t)steepness);
    facts[FIT] = (int16_t)(32 * (fit < SLOPE_ONE ? fit : SLOPE_ONE));
    for (int i = 0; i < PLACES; i++) {
        around->ready_guesses[index][i] = (int16_t)(4 * scaled(values[i], (int16_t)(32 * slope)));
        around->inputs[FROM_GUIDES + index][i] =
            size_log(min(abs(values[i]) * steps->inverse[i] >> 12, LARGEST * SIZE_ONE));
    }
}

KERNEL ALWAYS_INLINE void survey_neighbours(const Component *component, const Steps *steps, Position *at,
                                            Surroundings *restrict around) {
    const Summary *up = at->up, *left = at->left;
    memcpy(around->inputs[FROM_UP], up->logs, sizeof up->logs);
    memcpy(around->inputs[FROM_LEFT], left->logs, sizeof left->logs);
    int16_t near[PLACES], *restrict wide = at->own->wide;
    for (int i = 0; i < PLACES; i++) {
        near[i] =
            (int16_t)((uint16_t)(up->sizes[i] + left->sizes[i] + at->up_left->sizes[i] + at->up_right->sizes[i]) >> 2);
        wide[i] = (int16_t)((uint16_t)(left->wide[i] + at->up_right->wide[i]) >> 1);
    }
    for (int i = 0; i < PLACES; i++) around->inputs[FROM_NEAR][i] = size_log(near[i]);
    for (int i = 0; i < PLACES; i++) around->inputs[FROM_WIDE][i] = size_log(wide[i]);

    at->dc_base = mean_dc(up->dc, left->dc);
    for (int side = 0; side < 2; side++) {
        const Summary *neighbour = side ? left : up;
        int16_t present = (side ? at->column : at->row) ? -1 : 0,
                dc = dequantised((int16_t)(neighbour->dc - at->dc_base), steps, 0);
        for (int i = 0; i < PLACES; i++)
            around->neighbours[side][i] = (neighbour->values[i] | (dc & ~AC_MASK[i])) & present;
    }
    int16_t *facts = around->inputs[FROM_FACTS];
    facts[NO_UP] = at->row ? 0 : FACT_ONE, facts[NO_LEFT] = at->column ? 0 : FACT_ONE;
    facts[OUTSIDE] = at->column < component->picture_columns && at->row < component->picture_rows ? 0 : 4 * FACT_ONE;
    facts[DC_STEP] = size_log(size_of(saturate(up->dc - left->dc)));
}

/* `dc_error` is what was coded of the DC. */
KERNEL ALWAYS_INLINE void summarise(const Steps *steps, const int16_t *restrict block, int16_t dc_error,
                                    Summary *restrict own) {
    for (int i = 0; i < PLACES; i++) {
        own->sizes[i] = size_of((block[i] & AC_MASK[i]) | (dc_error & ~AC_MASK[i]));
        own->values[i] = dequantised(block[i], steps, i) & AC_MASK[i];
    }
    for (int i = 0; i < PLACES; i++) {
        own->logs[i] = size_log(own->sizes[i]);
        own->wide[i] = (int16_t)(own->wide[i] + ((int16_t)(own->sizes[i] - own->wide[i]) >> 2));
    }
    own->dc = block[0];
}

/* In whole dequantised units, so that 63 products fit in 32 bits. */
KERNEL ALWAYS_INLINE void measure_guides(const Position *at, const Guide *guides) {
    int16_t own[PLACES];
    int32_t energy = 0;
    for (int i = 0; i < PLACES; i++) own[i] = at->own->values[i] >> 4, energy += own[i] * own[i];
    at->own->energy = energy;
    for (int index = 0; index < GUIDES; index++) {
        if (!guides[index].component) continue;
        int32_t cross = energy = 0;
        for (int i = 0; i < PLACES; i++) {
            int16_t guide = (at->guide_values[index][i] >> 3) & AC_MASK[i];
            cross += own[i] * guide, energy += guide * guide;
        }
        at->own->guides[index].cross = cross, at->own->guides[index].energy = energy;
    }
}
