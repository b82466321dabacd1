/* The search of trellis.c for NEON. A lane is a state: one vector has the even states, and one the odd. */
#include "trellis.h"

#if NRQ_HAVE_NEON
#include <arm_neon.h>

typedef int32x4_t Lanes;

/* Of the four states of one quantiser. A path is its last level above its running mean. */
typedef struct {
    Lanes cost, path;
} Survivors;

/* A state's lane, in the even vector and then the odd, as the bytes that a table look-up takes. */
ALWAYS_INLINE uint8x16_t origins(int level_parity, int quantiser) {
    Lanes bytes;
    for (int lane = 0; lane < 4; lane++) {
        int state = COMES_FROM[level_parity][2 * lane + quantiser];
        bytes[lane] = (state / 2 + state % 2 * 4) * 0x04040404 + 0x03020100;
    }
    return (uint8x16_t)bytes;
}

ALWAYS_INLINE Lanes chosen(Lanes even, Lanes odd, uint8x16_t bytes) {
    return (Lanes)vqtbl2q_u8((uint8x16x2_t){{(uint8x16_t)even, (uint8x16_t)odd}}, bytes);
}

ALWAYS_INLINE Lanes either(Lanes mask, Lanes set, Lanes clear) { return vbslq_s32((uint32x4_t)mask, set, clear); }

/* As level_context, times PRICE_STRIDE. */
ALWAYS_INLINE Lanes price_offsets(Lanes path, int quantiser) {
    Lanes log = ((Lanes)vcvtq_f32_s32((path & 0xFFFF) + 16) >> 19) - (127 * 16 + 64);
    Lanes bucket = vminq_s32(vqdmulhq_n_s32(log, 3 << 27), vdupq_n_s32(MEAN_BUCKETS - 1));
    return bucket * (4 * PRICE_STRIDE) + ((path < 1 << 16) & PRICE_STRIDE) + 2 * quantiser * PRICE_STRIDE;
}

/* Two prices for each state, in the halves of its lane. */
ALWAYS_INLINE Lanes gather_pairs(const int16_t *prices, const uint32_t offsets[4]) {
    uint64_t halves[2];
    for (int i = 0; i < 2; i++) {
        uint32_t first, second;
        memcpy(&first, prices + offsets[2 * i], sizeof first),
            memcpy(&second, prices + offsets[2 * i + 1], sizeof second);
        halves[i] = first | (uint64_t)second << 32;
    }
    return (Lanes)vcombine_u64(vcreate_u64(halves[0]), vcreate_u64(halves[1]));
}

/* What the states of one quantiser offer at place `i`, by the parity of the level. */
ALWAYS_INLINE void make_offers(Survivors offers[2], Survivors from, const Branches *branches, int quantiser, int i,
                               Lanes pairs, Lanes zero_prices) {
    int32_t lower = branches->lower[quantiser][i];
    Lanes mean = from.path & 0xFFFF;
    Survivors down = {from.cost + branches->lower_cost[quantiser][i] + (pairs & 0xFFFF), mean + (lower << 16)};
    Survivors up = {from.cost + branches->upper_cost[quantiser][i] + (pairs >> 16), down.path + (1 << 16)};
    if (lower == 1) {
        Lanes zero_cost = from.cost + branches->zero_cost[i] + zero_prices;
        up = (Survivors){vminq_s32(up.cost, zero_cost), either(zero_cost < up.cost, mean, up.path)};
    }
    offers[0] = lower & 1 ? up : down, offers[1] = lower & 1 ? down : up;
}

ALWAYS_INLINE Survivors survive(Survivors offers[2][2], int quantiser, int rate) {
    Survivors by[2];
    for (int parity = 0; parity < 2; parity++) {
        uint8x16_t bytes = origins(parity, quantiser);
        by[parity] = (Survivors){chosen(offers[0][parity].cost, offers[1][parity].cost, bytes),
                                 chosen(offers[0][parity].path, offers[1][parity].path, bytes)};
    }
    Lanes path = either(by[1].cost < by[0].cost, by[1].path, by[0].path);
    Lanes gap = (vminq_s32(path >> 16, vdupq_n_s32(MEAN_CAP)) << 8) - (path & 0xFFFF);
    return (Survivors){vminq_s32(by[0].cost, by[1].cost), path + (gap * rate >> 16)};
}

int32_t quantise_neon(const Quantising *task, Levels *levels) {
    Branches branches;
    History history;
    prepare(task, &branches);
    const Lanes start = vdupq_n_s32(1 << 16 | task->seed), unreached = vdupq_n_s32(UNREACHED);
    Survivors states[2] = {{vsetq_lane_s32(0, unreached, 0), start}, {unreached, start}};
    int32x4x2_t best = {{vdupq_n_s32(INT32_MAX), vdupq_n_s32(INT32_MAX)}}, best_end = {0};

    for (int i = 0, stretch = 0;; i++) {
        stretch += i == STRETCH_ENDS[stretch] && i < task->coded_area;
        const int16_t *zone = task->prices + stretch * ZONE_CONTEXTS * PRICE_STRIDE;
        Survivors offers[2][2];
#pragma GCC unroll 2
        for (int odd = 0; odd < 2; odd++) {
            uint32_t offsets[4];
            vst1q_u32(offsets, (uint32x4_t)price_offsets(states[odd].path, odd));
            Lanes end_and_zero = gather_pairs(zone, offsets), end_price = end_and_zero & 0xFFFF;
            if (i == task->coded_area) end_price &= states[odd].path < 1 << 16;
            Lanes ended = states[odd].cost + end_price + branches.rest_cost[i];
            best_end.val[odd] = either(ended < best.val[odd], vdupq_n_s32(i), best_end.val[odd]);
            best.val[odd] = vminq_s32(best.val[odd], ended);
            if (i == task->count) continue;
            Lanes pairs = gather_pairs(zone + 1 + min(branches.lower[odd][i], ESCAPE_LEVEL), offsets);
            make_offers(offers[odd], states[odd], &branches, odd, i, pairs, end_and_zero >> 16);
        }
        if (i == task->count) break;
#pragma GCC unroll 2
        for (int odd = 0; odd < 2; odd++) states[odd] = survive(offers, odd, STRETCH_RATES[stretch]);
        vst2q_s32(history[i], ((int32x4x2_t){{states[0].path >> 16, states[1].path >> 16}}));
    }
    int32_t costs[STATES], ends[STATES];
    vst2q_s32(costs, best), vst2q_s32(ends, best_end);
    return trace_back(task, history, costs, ends, levels);
}
#endif
