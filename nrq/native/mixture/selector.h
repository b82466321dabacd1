/* The first stage of the two-stage code: which class codes a block, and how large its levels should start. */
#ifndef NRQ_MIXTURE_SELECTOR_H
#define NRQ_MIXTURE_SELECTOR_H

#include "border.h"
#include "flags.h"

typedef struct {
    int count;
    uint32_t total;
    int32_t weights[MAX_CHOICES];
} Odds;

/* Each choice's log odds are a weighted sum of the view's features. */
void selector_odds(const Tile *tile, const Site *site, const View *view, Odds *odds);

int code_choice(Coder *coder, const Odds *odds, int choice);

static inline float choice_bits(const Odds *odds, int choice) {
    return (float)(fixed_log2(odds->total) - fixed_log2(odds->weights[choice])) / COST_OF_BIT;
}

/* What the running mean of the levels starts from. */
int predicted_seed(const Site *site, const View *view, int choice);
int copied_seed(const Plane *plane, Block block);

#endif
