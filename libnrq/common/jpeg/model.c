/* Checks and copies a codebook's arrays (formats/jpeg.md, 5). All sums wrap, so any weights are safe. */
#include "model.h"

static bool copy_array(Arrays *arrays, const char *prefix, const char *name, ElementType type, void *to, size_t size) {
    int count = (int)size / (type == U8 ? 1 : 2);
    const void *elements = find_array(arrays, prefix, name, type, (int[]){count, 0});
    return elements && memcpy(to, elements, size);
}

#define COPY(prefix, owner, field, type) copy_array(arrays, prefix, #field, type, (owner)->field, sizeof(owner)->field)

static bool load_bank(Arrays *arrays, const char *kind, JpegBank *bank) {
    return COPY(kind, bank, start, I16) && COPY(kind, bank, hidden, I16) && COPY(kind, bank, scales, I16) &&
           COPY(kind, bank, guesses, I16) && COPY(kind, bank, own, I16) && COPY(kind, bank, outputs, I16);
}

static bool all_within(const void *array, size_t size, int least, int most) {
    const uint16_t *values = array;
    int faults = 0;
    for (size_t i = 0; i < size / sizeof *values; i++) faults += values[i] < least || values[i] > most;
    return !faults;
}

#define COPY_WITHIN(field, least, most)                                                                                \
    (COPY("table", model, field, U16) && all_within(model->field, sizeof model->field, least, most))

static bool load_tables(Arrays *arrays, JpegModel *model) {
    return COPY("table", model, halvings, I16) && COPY("table", model, dictionary, U8) &&
           COPY_WITHIN(first_logits, 0, SQUASH_ENTRIES - 1) && COPY_WITHIN(size_logits, 0, SQUASH_ENTRIES - 1) &&
           COPY_WITHIN(squash, 1, UINT16_MAX);
}

nrq_error jpeg_model_open(JpegModel **opened, Arrays *arrays) {
    JpegModel *model = allocate_aligned(sizeof *model);
    if (!model) return NRQ_ERROR_MEMORY;
    if (!load_bank(arrays, "luma", &model->banks[0]) || !load_bank(arrays, "chroma", &model->banks[1]) ||
        !load_tables(arrays, model)) {
        free_aligned(model);
        return NRQ_ERROR_CODEBOOK;
    }
    for (int size = 0; size <= LARGEST; size++) model->size_logs[size] = size_log(size * SIZE_ONE);
    *opened = model;
    return NRQ_OK;
}
