/* Codes a band, block by block and in both directions (formats/jpeg.md, 6). Each instruction set includes this after
 * its primitives, since a call through a table for every coefficient would cost more than the work.
 *
 *   surroundings -> sums -> outputs of a place -> mean and scale -> tabled logits -> decisions -> range coder
 *                    ^------------------------- each coefficient that is not zero ------'
 */
#include "decisions.h"
#include "surroundings.h"

#include "network.h"

enum { FIRST_LESSONS = 256 }; /* blocks that all teach */

KERNEL static void start_component(State *state, BandCoder *coder, const Band *band, int index) {
    const Component *component = &band->components[index];
    const JpegBank *bank = &coder->model->banks[index > 0];
    memset(state, 0, sizeof *state);
    state->model = coder->model, state->chroma = index > 0;
    state->adaptation.rugged = code_bits(&coder->range, 1, coder->adaptations[index].rugged);
    state->adaptation.period = code_bits(&coder->range, 4, coder->adaptations[index].period - 1) + 1;
    state->adaptation.rate = code_bits(&coder->range, 6, coder->adaptations[index].rate);
    tabulate_steps(&state->steps, component);
    memcpy(state->outputs, bank->outputs, sizeof state->outputs);
    for (int place = 0; place < PLACES; place++) {
        for (int node = 0; node < NODES; node++) state->biases[place][node].rate = FIRST_BIAS_RATE;
        state->around.inputs[FROM_STEPS][place] = size_log(16 * component->steps[place] - 16);
    }
    for (int i = 0; i < min(index, GUIDES); i++)
        state->guides[i] = guide_of(coder->model, component, &band->components[i ? index - 1 : 0]);
    state->around.inputs[FROM_FACTS][HALF_WIDTH] = state->guides[0].across == 2 ? FACT_ONE : 0;
    state->around.inputs[FROM_FACTS][HALF_HEIGHT] = state->guides[0].down == 2 ? FACT_ONE : 0;
    memcpy(state->start.hidden, bank->start, sizeof state->start.hidden);
    memcpy(state->start.scales, bank->start + HIDDEN, sizeof state->start.scales);
    add_input(&state->start, bank, &state->around, FROM_STEPS);
}

/* Summaries lie in a ring just long enough to reach the upper left one, so a wide picture's leave the weights in cache.
 */
KERNEL ALWAYS_INLINE void find_neighbours(State *state, int columns, int number, Position *at) {
    int length = columns + 2, slot = number % length;
    Summary *ring[6]; /* left, own, up_left, up, up_right, and the next block's up_right */
    for (int i = 0, next = slot ? slot - 1 : length - 1; i < 6; i++, next = next + 1 < length ? next + 1 : 0)
        ring[i] = &state->ring[next];
    for (size_t line = 0; line < sizeof(Summary); line += CACHE_LINE) __builtin_prefetch((const char *)ring[5] + line);
    at->own = ring[1];
    at->left = at->column ? ring[0] : at->row ? ring[3] : &state->nothing;
    at->up = at->row ? ring[3] : at->left;
    at->up_left = at->row && at->column ? ring[2] : at->up;
    at->up_right = at->row && at->column + 1 < columns ? ring[4] : at->up;
}

KERNEL static void note_example(Example *example, const Surroundings *around, const uint8_t *steps,
                                const int16_t *block, int dc_base) {
    example->surroundings = *around;
    for (int i = 0; i < PLACES; i++)
        example->steps[i] = steps[i], example->coefficients[i] = (int16_t)(block[i] - (i ? 0 : dc_base));
}

KERNEL ALWAYS_INLINE bool teaches(const State *state, int number) {
    return number < FIRST_LESSONS || number % state->adaptation.period == 0;
}

/* Copies of code_block, each free of what it does not need. `number` counts the component's blocks. */
typedef int16_t BlockCoder(Coder *coder, State *state, int number, int dc_base, int16_t *block);
#define BLOCK_CODER(name, encoding, adapts)                                                                            \
    KERNEL static int16_t name(Coder *coder, State *state, int number, int dc_base, int16_t *block) {                  \
        Walk walk = {encoding,                                                                                         \
                     adapts && state->adaptation.rugged,                                                               \
                     adapts && teaches(state, number),                                                                 \
                     state->adaptation.rate,                                                                           \
                     13 * number % 32,                                                                                 \
                     coder->low,                                                                                       \
                     coder->range,                                                                                     \
                     coder,                                                                                            \
                     state->model->squash};                                                                            \
        int16_t dc_error = code_block(&walk, state, dc_base, block);                                                   \
        coder->low = walk.low, coder->range = walk.range;                                                              \
        return dc_error;                                                                                               \
    }
BLOCK_CODER(decode_plainly, false, false)
BLOCK_CODER(encode_plainly, true, false)
BLOCK_CODER(decode_adapting, false, true)
BLOCK_CODER(encode_adapting, true, true)

KERNEL ALWAYS_INLINE BlockCoder *block_coder(const State *state, bool encoding, int number) {
    if (state->adaptation.rugged || teaches(state, number)) return encoding ? encode_adapting : decode_adapting;
    return encoding ? encode_plainly : decode_plainly;
}

KERNEL static void code_component(BandCoder *coder, State *state, const Component *component) {
    Position at = {0};
    for (int number = 0; at.row < component->rows && (coder->examples || !coder->range.damaged); at.row++)
        for (at.column = 0; at.column < component->columns; at.column++, number++) {
            int16_t *block = block_at(component, at.column, at.row);
            find_neighbours(state, component->columns, number, &at);
            survey_neighbours(component, &state->steps, &at, &state->around);
            for (int i = 0; i < GUIDES; i++)
                if (state->guides[i].component) follow_guide(&state->guides[i], i, &state->steps, &at, &state->around);
            for (int side = 0; side < 2 && !state->chroma; side++)
                for (int i = 0; i < PLACES; i++)
                    state->around.ready_guesses[side][i] = state->around.neighbours[side][i] >> 1;
            if (coder->examples) note_example(coder->examples++, &state->around, component->steps, block, at.dc_base);
            BlockCoder *code = block_coder(state, coder->range.encoding, number);
            summarise(&state->steps, block, code(&coder->range, state, number, at.dc_base, block), at.own);
            if (state->chroma) measure_guides(&at, state->guides);
        }
}

KERNEL static nrq_error code_band(BandCoder *coder, const Band *band) {
    int columns = 0;
    for (int i = 0; i < band->count; i++) columns = max(columns, band->components[i].columns);
    State *state = allocate_aligned(sizeof *state + ((size_t)columns + 2) * sizeof *state->ring);
    if (!state) return NRQ_ERROR_MEMORY;
    for (int i = 0; i < band->count; i++) {
        start_component(state, coder, band, i);
        code_component(coder, state, &band->components[i]);
    }
    free_aligned(state);
    return NRQ_OK;
}
