/* The range coder's rare steps: starting, moving bytes, and finishing. */
#include "coder.h"

enum { WORD = 4 };

static uint64_t read_word(Coder *coder) {
    uint64_t word = 0;
    for (int i = 0; i < WORD; i++, coder->position++)
        word = word << 8 | (coder->position < coder->size ? coder->input[coder->position] : 0);
    /* An encoder leaves out at most seven zeros. Stopping here bounds the work that a short payload can ask for. */
    coder->damaged |= coder->position >= coder->size + 2 * WORD;
    return word;
}

static void write_byte(Coder *coder) {
    if (coder->position < coder->size) coder->output[coder->position] = (uint8_t)(coder->low >> 56);
    coder->position++;
    coder->low <<= 8;
}

Coder lossless_encoder(uint8_t *output, size_t capacity) {
    return (Coder){.encoding = true, .range = UINT64_MAX, .output = output, .size = capacity};
}

Coder lossless_decoder(const uint8_t *input, size_t size) {
    Coder coder = {.range = UINT64_MAX, .input = input, .size = size};
    coder.low = read_word(&coder) << 32;
    coder.low |= read_word(&coder);
    return coder;
}

void lossless_shift_word(Coder *coder) {
    coder->range <<= 32;
    if (coder->encoding) {
        for (int i = 0; i < WORD; i++) write_byte(coder);
        coder->damaged |= coder->position > coder->size;
    } else {
        coder->low = coder->low << 32 | read_word(coder);
    }
}

void lossless_carry(Coder *coder) {
    if (coder->position > coder->size) return;
    for (size_t i = coder->position; i > 0; i--)
        if (++coder->output[i - 1]) break;
}

size_t lossless_finish(Coder *coder) {
    if (!coder->encoding) {
        coder->damaged |= coder->size + WORD > coder->position;
        return coder->size;
    }
    /* The fewest bytes that, followed by zeros, fall inside the interval. */
    uint64_t dropped = UINT64_MAX >> 8;
    int bytes = 1;
    for (; (-coder->low & dropped) >= coder->range; bytes++) dropped >>= 8;
    coder->low += dropped;
    if (coder->low < dropped) lossless_carry(coder);
    while (bytes--) write_byte(coder);
    return coder->position;
}

int64_t lossless_tell(const Coder *coder) {
    return 8 * ((int64_t)coder->position - (coder->encoding ? 0 : 2 * WORD)) + __builtin_clzll(coder->range);
}

void lossless_start_model(TokenModel *model, int32_t mean, int32_t seen) {
    const int32_t shared = CERTAIN - TOKENS * LEAST;
    int64_t tail = shared;
    for (int token = 0, number = 0; token < TOKENS; token++) {
        for (; number < TOKEN_BASE[token]; number++) tail = tail * mean / (mean + 32);
        model->starts[token] = shared - (int32_t)tail + token * LEAST;
    }
    model->starts[TOKENS] = CERTAIN;
    model->seen = seen;
}

void lossless_start_even(TokenModel *model, int32_t count) {
    for (int token = 0; token <= TOKENS; token++)
        model->starts[token] = min(token, count) * (CERTAIN - TOKENS * LEAST) / count + token * LEAST;
    model->seen = 2;
}
