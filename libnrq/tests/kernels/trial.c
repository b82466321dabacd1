#include "trial.h"

#include <time.h>

enum { NOISE, SMALL_NOISE, EXTREMES, CONSTANT, SPIKES, PATTERNS };
enum { UNWRITTEN = 0xA5, FLOAT_STEPS = 1 << 20 };

double seconds_now(void) {
    static time_t first; /* so that a double keeps the nanoseconds */
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    if (!first) first = now.tv_sec;
    return (double)(now.tv_sec - first) + (double)now.tv_nsec * 1e-9;
}

static int between(Trial *trial, int low, int high) {
    return (int)(low + (int64_t)random_below(&trial->random, (uint64_t)((int64_t)high - low + 1)));
}

int pick(Trial *trial, int low, int high) {
    int kind = between(trial, 0, 7);
    return kind == 0 ? low : kind == 1 ? high : between(trial, low, high);
}

void *new_buffer(Trial *trial, size_t size) {
    REQUIRE(trial->buffer_count < MAX_BUFFERS);
    void *buffer = memset(allocate(size), UNWRITTEN, size);
    trial->buffers[trial->buffer_count++] = (nrq_bytes){buffer, size};
    return buffer;
}

void record(Trial *trial, const void *data, size_t size) { memcpy(new_buffer(trial, size), data, size); }

void *draw_integers(Trial *trial, size_t element_size, int count, int low, int high) {
    uint8_t *buffer = new_buffer(trial, count * element_size);
    int pattern = between(trial, 0, PATTERNS - 1), constant = pick(trial, low, high);
    int calm = low > 0 ? low : 0, span_bits = 64 - __builtin_clzll((uint64_t)((int64_t)high - low) | 1);
    int64_t divisor = (int64_t)1 << between(trial, 0, span_bits - 1);
    for (int i = 0; i < count; i++) {
        int32_t value = between(trial, low, high);
        if (pattern == EXTREMES) value = between(trial, 0, 1) ? low : high;
        if (pattern == CONSTANT) value = constant;
        if (pattern == SMALL_NOISE || (pattern == SPIKES && between(trial, 0, 15)))
            value = (int32_t)(calm + (value - calm) / divisor);
        memcpy(buffer + i * element_size, &value, element_size);
    }
    return buffer;
}

float *draw_floats(Trial *trial, int count, float low, float high) {
    int32_t *steps = DRAW(trial, int32_t, count, low < 0 ? -FLOAT_STEPS : 0, FLOAT_STEPS);
    float *values = OUTPUT(trial, float, count), calm = low < 0 ? 0 : low;
    for (int i = 0; i < count; i++)
        values[i] = calm + (float)steps[i] / FLOAT_STEPS * (steps[i] < 0 ? -low : high - calm);
    return values;
}
