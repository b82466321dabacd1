/* Which class codes a block (formats/mixture.md, 8.2), and how large its levels should start (8.4). */
#ifndef NRQ_MIXTURE_SELECTOR_H
#define NRQ_MIXTURE_SELECTOR_H

#include "border.h"
#include "flags.h"

typedef struct {
    int count;
    LastShares last_shares;
} Odds;

static inline uint32_t shares_before(const Odds *odds, int choice) {
    return choice ? odds->last_shares[choice - 1] + 1u : 0;
}
static inline uint32_t choice_weight(const Odds *odds, int choice) {
    return shares_before(odds, choice + 1) - shares_before(odds, choice);
}

/* Each choice's log odds are a weighted sum of the border's features. */
void selector_odds(const Tile *tile, const BlockContext *context, const BorderAnalysis *analysis, Odds *odds);

int code_choice(Coder *coder, const Odds *odds, int choice);

static inline float choice_bits(const Odds *odds, int choice) {
    return (float)(fixed_log2(shares_before(odds, odds->count)) - fixed_log2(choice_weight(odds, choice))) /
           COST_OF_BIT;
}

/* What the running mean of the levels starts from. */
int predicted_seed(const BlockContext *context, const BorderAnalysis *analysis, int choice);
int copied_seed(const Plane *plane, Block block);

#endif
