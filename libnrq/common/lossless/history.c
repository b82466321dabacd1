#include "history.h"

#include "common/arithmetic.h"

History *lossless_new_history(const Layout *layout) {
    size_t span = (size_t)1 << layout->depth;
    History *history = calloc(1, sizeof *history + span * layout->channels * sizeof *history->values);
    if (!history) return NULL;
    history->channels = layout->channels, history->depth = layout->depth;
    for (int c = 0; c < layout->channels; c++) history->levels[c].values = history->values + span * c;
    return history;
}

void lossless_free_history(void *state) {
    History *history = state;
    for (int i = 0; i < history->count; i++) free(history->pictures[i].pixels.data);
    lossless_forget(history->learnt);
    free(history);
}

History *lossless_borrow_history(const History *history, const Layout *layout) {
    History *copy = lossless_new_history(layout);
    if (!copy) return NULL;
    copy->count = history->count;
    memcpy(copy->pictures, history->pictures, sizeof copy->pictures);
    memcpy(copy->values, history->values, layout->channels * sizeof *copy->values << layout->depth);
    for (int c = 0; c < layout->channels; c++) copy->levels[c].top = history->levels[c].top;
    for (int i = 0; i < LEARNERS; i++) {
        if (lossless_copy_models(&copy->learnt[i], history->learnt[i])) continue;
        lossless_return_history(copy);
        return NULL;
    }
    return copy;
}

void lossless_return_history(History *copy) {
    copy->count = 0;
    lossless_free_history(copy);
}

History *lossless_history(const Memory *memory, const Layout *layout) {
    History *history = remembered(memory, lossless_free_history);
    return history && history->channels == layout->channels && history->depth == layout->depth ? history : NULL;
}

bool lossless_remember(History *history, const Layout *layout, Pixels pixels) {
    if (history->count == EARLIER_PICTURES) free(history->pictures[--history->count].pixels.data);
    int bytes = pixels.sample_bytes, pixel = bytes * layout->channels, row = pixel * layout->width;
    Pixels copy = {malloc((size_t)row * layout->height), row, pixel, bytes, bytes};
    if (!copy.data) return false;
    lossless_copy_pixels(copy, pixels, layout);
    memmove(history->pictures + 1, history->pictures, history->count++ * sizeof *history->pictures);
    history->pictures[0] = (Picture){layout->width, layout->height, copy};
    return true;
}

void lossless_copy_pixels(Pixels to, Pixels from, const Layout *layout) {
    int pixel = to.sample_bytes * layout->channels;
    bool packed = to.pixel_stride == pixel && from.pixel_stride == pixel && to.sample_bytes == from.sample_bytes;
    for (int y = 0; y < layout->height; y++, to.data += to.row_stride, from.data += from.row_stride) {
        if (packed) memcpy(to.data, from.data, (size_t)pixel * layout->width);
        for (int c = 0; c < layout->channels && !packed; c++)
            for (int x = 0; x < layout->width; x++)
                store_sample(to.data + x * to.pixel_stride + c * to.sample_bytes, to.sample_bytes,
                             load_sample(from.data + x * from.pixel_stride + c * from.sample_bytes, from.sample_bytes));
    }
}

void *lossless_models(Learnt *learnt, size_t size) {
    if (learnt->size == size) return learnt->models;
    free(learnt->models);
    learnt->models = calloc(1, size);
    learnt->size = learnt->models ? size : 0;
    return learnt->models;
}

bool lossless_copy_models(Learnt *copy, Learnt original) {
    if (!original.models) return true;
    *copy = (Learnt){malloc(original.size), original.size};
    return copy->models && memcpy(copy->models, original.models, original.size);
}

void lossless_forget(Learnt learnt[LEARNERS]) {
    for (int i = 0; i < LEARNERS; i++) {
        free(learnt[i].models);
        learnt[i] = (Learnt){0};
    }
}
