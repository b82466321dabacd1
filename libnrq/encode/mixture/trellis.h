/* Trellis-coded quantisation: the Viterbi search for the levels of least error + lambda x bits.
 *
 * Each state's survivor carries its own running mean, so every branch is priced in the context it would be coded in.
 * These are the steps that every instruction set's search shares.
 */

#include <math.h>

#include "search_kernels.h"

enum { UNREACHED = 1 << 29 };

/* The two levels either side of each target, for the even and the odd quantiser, with the cost of their errors. */
typedef struct {
    int32_t lower[2][MAX_CODED], lower_cost[2][MAX_CODED], upper_cost[2][MAX_CODED];
    int32_t zero_cost[MAX_CODED];
    int32_t rest_cost[MAX_CODED + 1]; /* of ending before each target */
} Branches;

/* The level that each state's survivor took at each place. */
typedef int32_t History[MAX_CODED][STATES];

/* The state that reaches each state by an even level, and by an odd one. */
static const int32_t COMES_FROM[2][STATES] = {{0, 2, 4, 6, 5, 1, 3, 7}, {4, 6, 0, 2, 3, 7, 5, 1}};

/* The sign, and roughly the escape's bits; the symbol itself is priced along the way. */
ALWAYS_INLINE int32_t plain_bits(int32_t level) {
    return (level > 0) * 256 + (level >= ESCAPE_LEVEL) * (512 + (log2_q23((float)(max(level - 12, 2))) >> 15));
}

/* Reads targets up to the next multiple of 8. */
ALWAYS_INLINE void prepare(const Quantising *task, Branches *restrict branches) {
    const float *restrict targets = task->targets;
    const float lift = task->lift;
    for (int first = 0; first < task->count; first += 8)
#pragma GCC unroll 1
        for (int i = first; i < first + 8; i++) {
            float emphasis = task->emphases[i], size = fabsf(targets[i]) / emphasis, capped = fabsf(targets[i]);
            float error_cost = task->error_cost * emphasis * emphasis;
            size = size < 32000 ? size : 32000, capped = capped < 500 ? capped : 500;
            int32_t zero_cost = branches->zero_cost[i] = (int32_t)(capped * capped * task->error_cost);
            for (int odd = 0; odd < 2; odd++) {
                int32_t lower = (int32_t)((size - lift + (float)odd) * 0.5f);
                float error = size - lift - (float)(2 * lower - odd);
                int32_t lower_cost = (int32_t)(error * error * error_cost) + plain_bits(lower);
                branches->lower[odd][i] = lower;
                branches->lower_cost[odd][i] = lower ? lower_cost : zero_cost;
                branches->upper_cost[odd][i] =
                    (int32_t)((2 - error) * (2 - error) * error_cost) + plain_bits(lower + 1);
            }
        }
    int32_t rest = branches->rest_cost[task->count] = 0;
    for (int i = task->count - 1; i >= 0; i--)
        branches->rest_cost[i] = rest = min(rest + branches->zero_cost[i], UNREACHED);
}

/* Follows the cheapest ending back to the start. */
ALWAYS_INLINE int32_t trace_back(const Quantising *task, History history, const int32_t *costs, const int32_t *ends,
                                 Levels *levels) {
    int state = 0;
    for (int other = 1; other < STATES; other++) state = costs[other] < costs[state] ? other : state;
    int32_t cost = costs[state];
    int16_t multiples[MAX_CODED];
    int end = ends[state], count = 0;
    for (int i = end - 1; i >= 0; i--) {
        int level = history[i][state];
        state = COMES_FROM[level & 1][state];
        multiples[i] = (int16_t)(max(2 * level - (state & 1), 0) * (task->targets[i] < 0 ? -1 : 1));
    }
    for (int i = 0; i < end; count += multiples[i++] != 0)
        levels->places[count] = (int16_t)i, levels->multiples[count] = multiples[i];
    levels->count = count;
    return cost;
}
