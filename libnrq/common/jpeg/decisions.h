/* The binary decisions that a coefficient is made of (formats/jpeg.md, 9). Part of band_loops.h. */

enum { MAX_EXPONENT = 15, LEARNT_EXPONENTS = 6, EVEN = SQUASH_ENTRIES / 2 };

/* The decisions of one place that have a bias of their own: a tree over all the sizes below 2^LEARNT_EXPONENTS. */
enum {
    END_NODE,
    ZERO_NODE,
    SIGN_NODE,
    OTHER_NODE,
    EXPONENT_NODES,
    MANTISSA_NODES = EXPONENT_NODES + MAX_EXPONENT,
    NODES = MANTISSA_NODES + (1 << LEARNT_EXPONENTS)
};

/* Added to a logit. It moves as a Kalman filter's estimate does: fast at first, and for as long as it is not surprised.
 * That finds the gaps in the histogram of a picture that was compressed twice. */
typedef struct {
    int32_t value, rate; /* in 1/65536 */
} Bias;

enum { FIRST_BIAS_RATE = 28000, LARGEST_BIAS = 1 << 21 };

/* What a block's decisions need, small enough to live in registers. The first three are constants in a copy of the
 * loop. */
typedef struct {
    bool encoding, rugged, teaches;
    int rate, dither; /* of learning */
    uint64_t low, range;
    Coder *coder;
    const uint16_t *squash;
} Walk;

/* A decision, and the probability that it had of being 1, in 1/65536. */
typedef struct {
    bool bit;
    int probability;
} Outcome;

/* In 1/4096. */
KERNEL ALWAYS_INLINE int error_of(Outcome outcome) { return ((outcome.bit << 16) - outcome.probability + 8) >> 4; }

/* As code_flag of lossless/coder.h, but by masks, since no processor can predict most of these. */
KERNEL ALWAYS_INLINE bool code_with(Walk *walk, uint32_t probability, bool bit) {
    uint64_t split = (walk->range >> 16) * probability;
    if (!walk->encoding) bit = walk->low < split;
    uint64_t is_zero = (uint64_t)bit - 1, start = split & is_zero;
    walk->range = split + ((walk->range - 2 * split) & is_zero);
    walk->low += walk->encoding ? start : -start;
    if (walk->encoding && __builtin_expect(walk->low < start, 0)) lossless_carry(walk->coder);
    if (__builtin_expect(walk->range >> 32 == 0, 0)) {
        Coder *coder = walk->coder;
        coder->low = walk->low, coder->range = walk->range;
        lossless_shift_word(coder);
        walk->low = coder->low, walk->range = coder->range;
    }
    return bit;
}

/* `logit` is in 1/32, counted from the start of the squash table. One that is `tabled` is within it. */
KERNEL ALWAYS_INLINE Outcome decide(Walk *walk, Bias *bias, int logit, bool tabled, bool bit) {
    if (walk->rugged) logit += bias->value >> 11;
    if ((walk->rugged || !tabled) && __builtin_expect((unsigned)logit >= SQUASH_ENTRIES, 0))
        logit = logit < 0 ? 0 : SQUASH_ENTRIES - 1;
    Outcome outcome = {.probability = walk->squash[logit]};
    outcome.bit = code_with(walk, (uint32_t)outcome.probability, bit);
    if (walk->rugged) {
        int32_t move = bias->rate * error_of(outcome) >> 12;
        bias->value = clamp(bias->value + move, -LARGEST_BIAS, LARGEST_BIAS);
        bias->rate -= move * move >> 16;
    }
    return outcome;
}

/* How a size differed from what was expected: sums of the errors of its decisions. */
typedef struct {
    int mean_exponent; /* the decisions below this one lie between zero and the mean */
    int larger;
    int farther; /* from the mean */
} Surprise;

KERNEL ALWAYS_INLINE void note_surprise(Surprise *surprise, int exponent, Outcome outcome) {
    surprise->larger += error_of(outcome);
    surprise->farther += exponent < surprise->mean_exponent ? -error_of(outcome) : error_of(outcome);
}

/* A size above one, as an Elias gamma code. */
KERNEL ALWAYS_INLINE int code_size(Walk *walk, Bias *biases, const int16_t (*table)[2][4], bool against, int size,
                                   Surprise *surprise) {
    int exponent = 0;
    const int16_t *logits = table[0][against];
    Outcome higher = {.bit = true};
    while (higher.bit && ++exponent < MAX_EXPONENT) {
        logits = table[min(exponent, TABLED_EXPONENTS) - 1][against];
        higher = decide(walk, &biases[EXPONENT_NODES + exponent], logits[0], true, size >> (exponent + 1));
        if (walk->teaches) note_surprise(surprise, exponent, higher);
    }
    int coded = 1;
    for (int bit = exponent - 1; bit >= 0; bit--) {
        Bias *bias = &biases[exponent < LEARNT_EXPONENTS ? MANTISSA_NODES + (1 << exponent) + coded : OTHER_NODE];
        coded = 2 * coded + decide(walk, bias, coded < 4 ? logits[coded] : EVEN, true, size >> bit & 1).bit;
    }
    return coded;
}
