/* A check draws random arguments and calls one kernel. It runs twice from the same seed, with the portable table and
 * with the SIMD one, and then every buffer that it drew and every value that it recorded must be equal. */
#ifndef NRQ_TESTS_TRIAL_H
#define NRQ_TESTS_TRIAL_H

#include "tests/support.h"

enum { MAX_BUFFERS = 64 };

typedef struct {
    const void *table;
    uint64_t random;
    int repeats; /* of the timed call */
    double seconds;
    int buffer_count;
    nrq_bytes buffers[MAX_BUFFERS];
} Trial;

typedef struct {
    const char *name;
    size_t offset; /* in the table */
    void (*run)(Trial *trial);
    int cost; /* a slow check runs on one seed in so many */
} Check;

/* A table of function pointers, each of which must have a check. */
typedef struct {
    const char *name;
    size_t table_size;
    void (*fill_table)(void *table, bool simd);
    const Check *checks;
    int check_count;
} Suite;

#define CHECK_OF(Table, kernel, cost) {#kernel, offsetof(Table, kernel), check_##kernel, cost}

double seconds_now(void);

#define TIMED(trial, call)                                                                                             \
    do {                                                                                                               \
        (trial)->seconds -= seconds_now();                                                                             \
        for (int repeat = 0; repeat < (trial)->repeats; repeat++) call;                                                \
        (trial)->seconds += seconds_now();                                                                             \
    } while (0)

/* Both ends are included, and come up often. */
int pick(Trial *trial, int low, int high);

/* Each buffer is one of: even noise, small noise, the two extremes, one value throughout, or mostly calm. */
void *draw_integers(Trial *trial, size_t element_size, int count, int low, int high);
float *draw_floats(Trial *trial, int count, float low, float high);

#define DRAW(trial, Type, count, low, high) ((Type *)draw_integers(trial, sizeof(Type), count, low, high))

/* Filled with a pattern, so that a write too many or too few shows. */
#define OUTPUT(trial, Type, count) ((Type *)new_buffer(trial, (count) * sizeof(Type)))
void *new_buffer(Trial *trial, size_t size);

void record(Trial *trial, const void *data, size_t size);

#endif
