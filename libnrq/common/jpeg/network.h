/* Codes one block: the network forecasts each place, and takes in each coefficient (formats/jpeg.md, 8 to 10). Part of
 * band_loops.h. */

enum { MAX_HIDDEN = 2047, MEAN_OCTAVES_BELOW_ONE = 6, LEAST_SCALE_BUCKET = -16 /* quarter octaves of a step */ };

/* How fast each output learns, against the others. */
enum { FLAG_RATE = 200, SCALE_RATE = 50, GATE_RATE = 40 };

/* All that one component learns and keeps. */
typedef struct {
    _Alignas(CACHE_LINE) OutputRows outputs[PLACES];
    Sums start;
    Surroundings around;
    Steps steps;
    const JpegModel *model;
    bool chroma;
    Adaptation adaptation;
    Guide guides[GUIDES];
    Bias biases[PLACES][NODES];
    Summary nothing;
    Summary ring[];
} State;

/* The network's word on one place. */
typedef struct {
    _Alignas(32) int32_t outputs[OUTPUTS];
    int32_t guesses[GUESSES];
    int32_t mean; /* in 1/256 step */
    int scale;    /* its bucket */
} Forecast;

KERNEL ALWAYS_INLINE void add_input(Sums *restrict sums, const JpegBank *bank, const Surroundings *around, int input) {
    if (input != FROM_NEAR) add_rows(sums->hidden, bank->hidden[input][0], around->inputs[input], HIDDEN);
    if (input != FROM_FACTS) add_each_scaled(sums->scales, bank->scales[input], around->inputs[input]);
}

KERNEL static void start_sums(Sums *restrict sums, const State *state) {
    const JpegBank *bank = &state->model->banks[state->chroma];
    for (int i = 0; i < HIDDEN; i++) sums->hidden[i] = state->start.hidden[i];
    for (int i = 0; i < PLACES; i++)
        sums->scales[i] = state->start.scales[i], sums->guesses[0][i] = sums->guesses[1][i] = 0;
    for (int input = 0; input < FROM_GUIDES; input++) add_input(sums, bank, &state->around, input);
    for (int i = 0; i < GUIDES; i++)
        if (state->guides[i].component) add_input(sums, bank, &state->around, FROM_GUIDES + i);
    add_input(sums, bank, &state->around, FROM_FACTS);
    for (int side = 0; side < 2; side++)
        add_rows(sums->guesses[side], bank->guesses[side][0], state->around.neighbours[side], PLACES);
}

KERNEL ALWAYS_INLINE void activate(int16_t *restrict active, const Sums *sums) {
    for (int i = 0; i < HIDDEN; i++) active[i] = (int16_t)(4 * min16(max16(sums->hidden[i], 0), MAX_HIDDEN));
}

KERNEL ALWAYS_INLINE void forecast(const State *state, const Sums *sums, const int16_t *active, int place,
                                   Forecast *out) {
    apply_outputs(out->outputs, state->outputs[place][0], active);
    uint32_t mean = 0;
    for (int i = 0; i < GUESSES; i++) {
        out->guesses[i] = i < 2 ? sums->guesses[i][place] : state->around.ready_guesses[i - 2][place];
        mean += (uint32_t)out->outputs[OUT_GATES + i] * (uint32_t)out->guesses[i];
    }
    out->mean = (int32_t)((int64_t)(int32_t)mean * state->steps.inverse[place] >> 20);
    out->scale =
        clamp(((out->outputs[OUT_SCALE] + sums->scales[place]) >> 8) - LEAST_SCALE_BUCKET, 0, SCALE_BUCKETS - 1);
}

/* Quarter octaves from 1/64 of a step. */
KERNEL ALWAYS_INLINE int mean_size_bucket(int mean) {
    uint32_t size = (uint32_t)max(abs(mean), 4);
    int octave = floor_log2(size) - 2;
    return min(4 * octave + (int)(size >> octave) - 4, MEAN_SIZE_BUCKETS - 1);
}

/* One step down the gradient of an output. */
KERNEL ALWAYS_INLINE void learn(const Walk *walk, int16_t *row, const int16_t *active, int error, int rate) {
    if (walk->teaches)
        add_finely(row, active, (int16_t)round_shift(error * rate * walk->rate, 11), (int16_t)walk->dither);
}

/* `pull` is positive if the value was higher than expected. A guess that pointed that way is trusted more. */
KERNEL ALWAYS_INLINE void learn_gates(const Walk *walk, State *state, const int16_t *active, int place,
                                      const Forecast *forecast, int pull) {
    int64_t per_scale =
        (int64_t)state->steps.inverse[place] * exp2_q4(16 * (SCALE_BUCKETS - max(forecast->scale, 8))) >> 15;
    for (int i = 0; i < GUESSES; i++) {
        int in_scales = clamp((int32_t)(forecast->guesses[i] * per_scale >> 7), -256, 256); /* in 1/256 */
        learn(walk, state->outputs[place][OUT_GATES + i], active, pull * in_scales >> 8, GATE_RATE);
    }
}

/* A coefficient, or the DC's error. `mean` is that of the value coded. */
KERNEL ALWAYS_INLINE int code_value(Walk *walk, State *state, const int16_t *active, int place,
                                    const Forecast *forecast, int mean, int value) {
    int bucket = mean_size_bucket(mean);
    const int16_t *logits = state->model->first_logits[forecast->scale][bucket];
    const int16_t (*size_logits)[2][4] = state->model->size_logits[forecast->scale][bucket];
    Bias *biases = state->biases[place];
    int16_t (*rows)[HIDDEN] = state->outputs[place];

    Outcome nonzero =
        decide(walk, &biases[ZERO_NODE], logits[0] + (forecast->outputs[OUT_ZERO] >> 5), false, value != 0);
    learn(walk, rows[OUT_ZERO], active, error_of(nonzero), FLAG_RATE);
    if (!nonzero.bit) return 0;
    __builtin_prefetch(size_logits);
    __builtin_prefetch(state->model->banks[state->chroma].own[place].sums.hidden);
    __builtin_prefetch(state->model->banks[state->chroma].own[place].agreement);
    Outcome against = decide(walk, &biases[SIGN_NODE], logits[1], true, (value ^ mean) < 0);
    Outcome above_one =
        decide(walk, &biases[EXPONENT_NODES], logits[2 + against.bit] + (forecast->outputs[OUT_ABOVE_ONE] >> 5), false,
               abs(value) > 1);
    Surprise surprise = {.mean_exponent = against.bit ? 0 : bucket / 4 - MEAN_OCTAVES_BELOW_ONE};
    note_surprise(&surprise, 0, above_one);
    int size = above_one.bit ? code_size(walk, biases, size_logits, against.bit, abs(value), &surprise) : 1;
    learn(walk, rows[OUT_ABOVE_ONE], active, error_of(above_one), FLAG_RATE);
    learn(walk, rows[OUT_SCALE], active, surprise.farther, SCALE_RATE);
    int outwards = (against.bit ? -surprise.larger : surprise.larger) - error_of(against);
    if (walk->teaches) learn_gates(walk, state, active, place, forecast, mean < 0 ? -outwards : outwards);
    int negative = -(int)against.bit ^ mean >> 31;
    return (size ^ negative) - negative;
}

KERNEL ALWAYS_INLINE void absorb(Sums *sums, const State *state, int place, const Forecast *forecast,
                                 int16_t coefficient) {
    const OwnRow *row = &state->model->banks[state->chroma].own[place];
    int guess =
        state->chroma ? forecast->guesses[2] + forecast->guesses[3] : forecast->guesses[0] + forecast->guesses[1];
    int16_t size = state->model->size_logs[min(abs(coefficient), LARGEST)],
            value = dequantised(coefficient, &state->steps, place);
    add_scaled(sums->hidden, row->sums.hidden, size, HIDDEN);
    add_scaled(sums->hidden, row->agreement, (int16_t)(size * (guess != 0) * ((guess ^ coefficient) >> 31 | 1)),
               HIDDEN);
    add_scaled(sums->scales, row->sums.scales, size, PLACES);
    for (int i = 0; i < 2; i++) add_scaled(sums->guesses[i], row->sums.guesses[i], value, PLACES);
}

/* The AC in zigzag order, up to an end; then the DC, of which it returns the error. */
KERNEL ALWAYS_INLINE int16_t code_block(Walk *walk, State *state, int dc_base, int16_t *block) {
    bool encoding = walk->encoding;
    int last = encoding ? 63 - __builtin_clzll(nonzero_places(block) | 1) : 0;
    _Alignas(CACHE_LINE) int16_t active[HIDDEN];
    Sums sums;
    Forecast ahead;
    start_sums(&sums, state);
    activate(active, &sums);
    for (int place = 1, value = 1; place < PLACES; place++) {
        forecast(state, &sums, active, place, &ahead);
        if (value) {
            Outcome end = decide(walk, &state->biases[place][END_NODE], EVEN + (ahead.outputs[OUT_END] >> 5), false,
                                 place > last);
            learn(walk, state->outputs[place][OUT_END], active, error_of(end), FLAG_RATE);
            if (end.bit) break;
        }
        value = code_value(walk, state, active, place, &ahead, ahead.mean, encoding ? block[place] : 0);
        if (!value) continue;
        if (!encoding) block[place] = (int16_t)value;
        absorb(&sums, state, place, &ahead, (int16_t)value);
        activate(active, &sums);
    }

    forecast(state, &sums, active, 0, &ahead);
    int expected = dc_base + round_shift(ahead.mean, 8);
    int error =
        code_value(walk, state, active, 0, &ahead, (int8_t)ahead.mean, encoding ? (int16_t)(block[0] - expected) : 0);
    if (!encoding) block[0] = (int16_t)(expected + error);
    return (int16_t)error;
}
