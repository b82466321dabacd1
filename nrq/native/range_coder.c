/* The range coder over arrays. Each call reads `values` when encoding and fills it when decoding. The caller has
 * checked that every context names a row of the table, and that every value to be encoded has a code. */
#include "common/range_coder.h"
#include "cpu.h"

NRQ_PRIVATE void nrq_range_start_encoder(RangeCoder *coder, uint8_t *output, size_t capacity) {
    *coder = range_encoder(output, capacity);
}

NRQ_PRIVATE void nrq_range_start_decoder(RangeCoder *coder, const uint8_t *input, size_t size) {
    *coder = range_decoder(input, size);
}

NRQ_PRIVATE int64_t nrq_range_finish(RangeCoder *coder) { return range_finish(coder); }

NRQ_PRIVATE int64_t nrq_range_tell(const RangeCoder *coder) { return range_tell(coder); }

NRQ_PRIVATE void nrq_range_raw(RangeCoder *coder, int32_t *values, size_t count, int width) {
    for (size_t i = 0; i < count; i++) values[i] = (int32_t)range_code_raw(coder, width, (uint32_t)values[i]);
}

/* `trees` has 2^depth models for each context. */
NRQ_PRIVATE void nrq_range_trees(RangeCoder *coder, int32_t *values, size_t count, const int32_t *contexts,
                                 BitModel *trees, int depth) {
    for (size_t i = 0; i < count; i++)
        values[i] = (int32_t)range_code_tree(coder, trees + ((size_t)contexts[i] << depth), depth, (uint32_t)values[i]);
}

/* `models` has MAGNITUDE_MODELS for each context. */
NRQ_PRIVATE void nrq_range_integers(RangeCoder *coder, int32_t *values, size_t count, const int32_t *contexts,
                                    BitModel *models, bool is_signed) {
    for (size_t i = 0; i < count; i++) {
        BitModel *row = models + (size_t)contexts[i] * MAGNITUDE_MODELS;
        values[i] = is_signed ? range_code_signed(coder, row, values[i])
                              : (int32_t)range_code_magnitude(coder, row, (uint32_t)values[i]);
    }
}

/* `cumulative` has `symbols` + 1 entries for each context. */
NRQ_PRIVATE void nrq_range_static(RangeCoder *coder, int32_t *values, size_t count, const int32_t *contexts,
                                  const uint32_t *cumulative, uint32_t symbols) {
    for (size_t i = 0; i < count; i++) {
        const uint32_t *row = cumulative + (size_t)contexts[i] * (symbols + 1);
        values[i] = (int32_t)range_code_static(coder, row, symbols, (uint32_t)values[i]);
    }
}
