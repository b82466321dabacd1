/* A block of the source, made ready for any class to be tried on it. */
#ifndef NRQ_MIXTURE_SUBJECT_H
#define NRQ_MIXTURE_SUBJECT_H

#include "residual.h"

/* A block as the classes see it at one slope. Arrays of two are indexed by whether the class is transposed. */
typedef struct {
    View view;
    Residual residual;
    int16_t head[2][MAX_HEAD], reduced[2][MAX_RANK];
    int16_t looks[2][FEATURES + LOOKS]; /* the view's features, then what the source looks like */
} Subject;

void open_subject(const Encoder *encoder, const Site *site, int slope, Subject *subject);
void measure_looks(const Encoder *encoder, const Site *site, Subject *subject);

/* What a choice leaves of the head, in steps. Returns a guess at its cost. */
float analyse_choice(const Encoder *encoder, const Site *site, const Subject *subject, int choice, float *targets);

/* Refines what analyse_choice gave, for a choice that is to be quantised. */
void correct_targets(const Encoder *encoder, const Site *site, const Subject *subject, int choice, float *targets);

#endif
