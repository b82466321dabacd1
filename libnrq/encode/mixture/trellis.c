/* The trellis search in plain C. */
#include "trellis.h"

int32_t quantise_portable(const Quantising *task, Levels *levels) {
    Branches branches;
    History history;
    int32_t cost[STATES], mean[STATES], level[STATES], best[STATES], best_end[STATES] = {0};
    prepare(task, &branches);
    for (int s = 0; s < STATES; s++)
        cost[s] = s ? UNREACHED : 0, mean[s] = task->seed, level[s] = 1, best[s] = INT32_MAX;

    for (int i = 0, stretch = 0;; i++) {
        stretch += i == STRETCH_ENDS[stretch] && i < task->coded_area;
        const int16_t *zone = task->prices + stretch * ZONE_CONTEXTS * PRICE_STRIDE;
        int32_t offsets[STATES];
#pragma GCC unroll 1
        for (int s = 0; s < STATES; s++) offsets[s] = level_context(mean[s], s, level[s] == 0) * PRICE_STRIDE;
        for (int s = 0; s < STATES; s++) {
            int32_t end_price = i < task->coded_area || !level[s] ? zone[offsets[s] + END] : 0;
            int32_t ended = cost[s] + end_price + branches.rest_cost[i];
            best_end[s] = ended < best[s] ? i : best_end[s], best[s] = min(ended, best[s]);
        }
        if (i == task->count) break;

        int32_t offer_cost[2][STATES], offer_level[2][STATES], old_mean[STATES];
        for (int s = 0; s < STATES; s++) {
            int32_t lower = branches.lower[s & 1][i];
            const int16_t *prices = zone + offsets[s] + 1, *pair = prices + min(lower, ESCAPE_LEVEL);
            int32_t upper_cost = branches.upper_cost[s & 1][i] + pair[1];
            int32_t zero_cost = lower == 1 ? branches.zero_cost[i] + prices[0] : UNREACHED;
            offer_cost[lower & 1][s] = cost[s] + branches.lower_cost[s & 1][i] + pair[0];
            offer_level[lower & 1][s] = lower;
            offer_cost[~lower & 1][s] = cost[s] + min(zero_cost, upper_cost);
            offer_level[~lower & 1][s] = (lower + 1) & -(zero_cost >= upper_cost);
            old_mean[s] = mean[s];
        }
        for (int s = 0; s < STATES; s++) {
            int parity = offer_cost[1][COMES_FROM[1][s]] < offer_cost[0][COMES_FROM[0][s]],
                from = COMES_FROM[parity][s];
            cost[s] = offer_cost[parity][from];
            history[i][s] = level[s] = offer_level[parity][from];
            mean[s] = updated_mean(old_mean[from], level[s], STRETCH_RATES[stretch]);
        }
    }
    return trace_back(task, history, best, best_end, levels);
}
