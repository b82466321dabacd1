/* What the encoder notes for training. nrq.native.mixture.training_log mirrors this. */
#ifndef NRQ_MIXTURE_TRAINING_LOG_H
#define NRQ_MIXTURE_TRAINING_LOG_H

#include "encoder.h"

/* A row of notes is these fields, the features as the class sees them and transposed, the head, and the border. */
enum { NOTE_CLASS, NOTE_STEP, NOTE_LOG_ENERGY, NOTE_FIRST_LEVELS, NOTE_FIELDS };

typedef struct {
    int16_t *notes[SHAPES]; /* with room for every block that could be coded */
    int32_t note_counts[SHAPES];
    float *tail_energy[SHAPES]; /* [classes][coded area], wide */
    LevelCounts *level_counts;
    int32_t (*flag_counts)[2];
    /* A sample of the filter's patches: each one's inputs, then the error to mend. The room is 0 if none is wanted. */
    float *patches;
    int32_t *patch_classes;
    int32_t patch_count, patch_room;
} BankLog;

struct TrainingLog {
    BankLog banks[2];
};

static inline BankLog *bank_log(const Encoder *encoder) {
    return &encoder->request.log->banks[encoder->plane->guide != NULL];
}

void log_predicted(const Encoder *encoder, const BlockContext *context, const Leaf *leaf);
void log_patches(const Encoder *encoder);

#endif
