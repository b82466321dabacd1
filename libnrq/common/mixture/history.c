#include "history.h"

static void empty_slot(EarlierFrame **slot) {
    if (*slot && !--(*slot)->slots) free((*slot)->memory), free(*slot);
    *slot = NULL;
}

static void release_history(void *state) {
    History *history = state;
    for (int i = 0; i < SLOTS; i++) empty_slot(&history->slots[i]);
    free(history);
}

History *history_in(const Memory *memory) { return remembered(memory, release_history); }

History *start_history(Memory *memory) {
    nrq_memory_clear(memory);
    History *history = calloc(1, sizeof *history);
    if (history) *memory = (Memory){history, release_history};
    return history;
}

static void reset_reference_flags(ReferenceFlags *flags) {
    BitModel *all = (BitModel *)flags;
    for (size_t i = 0; i < sizeof *flags / sizeof *all; i++) all[i] = model_from_prior(PROBABILITY_ONE / 2, 1);
    /* With even odds throughout, tracing would never look cheap enough to be tried. */
    for (int place = 0; place < 3; place++)
        for (int unrest = 0; unrest < 4; unrest++)
            for (int equals = 0; equals < 3; equals++) {
                uint16_t sure = (uint16_t)(PROBABILITY_ONE - (PROBABILITY_ONE / 64 << (unrest + (equals == 0))));
                flags->traced_index[place][0][unrest][0][equals][0] = model_from_prior(sure, 1);
            }
}

void start_flags(Coder *coder, const Plane *plane, const History *history) {
    const LearntFlags *learnt = history ? &history->learnt[plane->guide != NULL] : NULL;
    if (learnt)
        coder->flags = learnt->flags, coder->reference_flags = learnt->reference_flags;
    else
        reset_flags(coder, plane->bank), reset_reference_flags(&coder->reference_flags);
}

void keep_flags(History *history, const Plane *plane, const Coder *coder) {
    LearntFlags *learnt = &history->learnt[plane->guide != NULL];
    learnt->flags = coder->flags, learnt->reference_flags = coder->reference_flags;
}

bool keep_frame(History *history, Tile *tile) {
    const Header *header = &tile->header;
    EarlierFrame *frame = malloc(sizeof *frame);
    if (!frame) return false;
    *frame = (EarlierFrame){
        .number = history->frames++, .width = header->width, .height = header->height, .memory = tile->memory};
    memcpy(frame->planes, tile->planes, sizeof frame->planes);
    tile->memory = NULL;
    history->header = *header;
    int renewed = header->tools & CONTINUES ? 1 | header->tools >> FIRST_RENEWAL << 1 : ~0;
    for (int i = 0; i < SLOTS; i++)
        if (renewed >> i & 1) empty_slot(&history->slots[i]), history->slots[i] = frame, frame->slots++;
    return true;
}
