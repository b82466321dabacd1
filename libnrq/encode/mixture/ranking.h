/* Picking the few cheapest of up to MAX_CHOICES candidates. */
#ifndef NRQ_MIXTURE_RANKING_H
#define NRQ_MIXTURE_RANKING_H

#include "common/mixture/model.h"

enum { NO_CHOICE = -1 };

/* A key is a cost in 1/16 bit with an index in its low bits, so that no two are equal. */
ALWAYS_INLINE int32_t key_of(int32_t cost, int index) { return clamp(cost, -(1 << 23), 1 << 23) * MAX_CHOICES + index; }
static inline int index_of(int32_t key) { return key & (MAX_CHOICES - 1); }
static inline int32_t key_margin(float bits) { return (int32_t)(bits * 16) * MAX_CHOICES; }

/* Orders the `limit` lowest of `keys` first, and returns how many of them are within `margin` of the lowest. */
ALWAYS_INLINE int keep_lowest(int32_t *keys, int count, int limit, int32_t margin) {
    int32_t lowest = INT32_MAX, kept[MAX_CHOICES + 8];
    int near = 0;
    for (int i = 0; i < count; i++) lowest = min(lowest, keys[i]);
    for (int i = 0; i < count; i++) kept[near] = keys[i], near += keys[i] - lowest <= margin;
    for (int i = 0; i < 8; i++) kept[near + i] = INT32_MAX;
    for (int i = 0; i < near; i++) {
        int rank = 0;
        for (int j = 0; j < ((near + 7) & ~7); j++) rank += kept[j] < kept[i];
        keys[rank] = kept[i];
    }
    return min(near, limit);
}

/* Appends `choice` unless it is there, or is NO_CHOICE. Returns the new count. */
static inline int include(int32_t *keys, int count, int choice) {
    for (int i = 0; i < count; i++)
        if (index_of(keys[i]) == choice) return count;
    keys[count] = choice;
    return count + (choice != NO_CHOICE);
}

#endif
