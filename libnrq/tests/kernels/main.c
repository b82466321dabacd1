/* Tests each SIMD kernel against its portable twin, and with --bench times both. Runs from the repository's root. */
#include "trial.h"

extern const Suite MIXTURE_SUITE, MIXTURE_SEARCH_SUITE, LOSSLESS_SUITE, JPEG_SUITE;
static const Suite *const SUITES[] = {&MIXTURE_SUITE, &MIXTURE_SEARCH_SUITE, &LOSSLESS_SUITE, &JPEG_SUITE};

enum { TRIALS = 2000, TIMED_TRIALS = 200, TIMED_REPEATS = 200 };
enum { PORTABLE, SIMD, TWINS };
typedef void (*Entry)(void);

typedef struct {
    bool bench;
    int trials;
    uint64_t seed;
    const char *only;
} Options;

static Trial run_trial(const Check *check, const void *table, uint64_t seed, int repeats) {
    Trial trial = {.table = table, .random = seed, .repeats = repeats};
    check->run(&trial);
    return trial;
}

static void free_trial(Trial *trial) {
    for (int i = 0; i < trial->buffer_count; i++) free((void *)trial->buffers[i].data);
}

static bool agree(const Trial *portable, const Trial *simd, uint64_t seed) {
    REQUIRE(portable->buffer_count && portable->buffer_count == simd->buffer_count);
    for (int i = 0; i < portable->buffer_count; i++) {
        nrq_bytes a = portable->buffers[i], b = simd->buffers[i];
        size_t same = 0;
        while (same < a.size && same < b.size && a.data[same] == b.data[same]) same++;
        if (same == a.size && same == b.size) continue;
        printf("FAILED with --seed %llu: buffer %d differs from byte %zu", (unsigned long long)seed, i, same);
        return false;
    }
    return true;
}

static bool compare_twins(const Check *check, void *const tables[TWINS], Options options) {
    bool equal = true;
    for (int i = 0; equal && i * check->cost < options.trials; i++) {
        uint64_t seed = options.seed + i;
        Trial portable = run_trial(check, tables[PORTABLE], seed, 1);
        Trial simd = run_trial(check, tables[SIMD], seed, 1);
        equal = agree(&portable, &simd, seed);
        free_trial(&portable), free_trial(&simd);
    }
    if (equal) printf("ok");
    return equal;
}

/* The mean over the sizes that the check draws. Each takes the best of three, to leave out interruptions. */
static void time_twins(const Check *check, void *const tables[TWINS]) {
    int trials = 1 + TIMED_TRIALS / check->cost, repeats = 1 + TIMED_REPEATS / check->cost / check->cost;
    double nanoseconds[TWINS] = {0};
    for (int seed = 0; seed < trials; seed++)
        for (int twin = 0; twin < TWINS; twin++) {
            double best = 0;
            for (int attempt = 0; attempt < 3; attempt++) {
                Trial trial = run_trial(check, tables[twin], seed, repeats);
                if (!attempt || trial.seconds < best) best = trial.seconds;
                free_trial(&trial);
            }
            nanoseconds[twin] += best * 1e9 / trials / repeats;
        }
    printf("%12.0f ns portable%12.0f ns SIMD%7.2fx", nanoseconds[PORTABLE], nanoseconds[SIMD],
           nanoseconds[PORTABLE] / nanoseconds[SIMD]);
}

static int count_unchecked(const Suite *suite) {
    int unchecked = 0;
    for (size_t offset = 0; offset < suite->table_size; offset += sizeof(Entry)) {
        bool found = false;
        for (int i = 0; i < suite->check_count; i++) found |= suite->checks[i].offset == offset;
        if (!found) printf("%s: FAILED: entry %zu of the table has no check\n", suite->name, offset / sizeof(Entry));
        unchecked += !found;
    }
    return unchecked;
}

/* Returns the number of failures. */
static int run_suite(const Suite *suite, Options options, int *matched) {
    int failures = count_unchecked(suite);
    void *tables[TWINS];
    for (int twin = 0; twin < TWINS; twin++) suite->fill_table(tables[twin] = allocate(suite->table_size), twin);
    for (const Check *check = suite->checks; check < suite->checks + suite->check_count; check++) {
        if (options.only && strcmp(options.only, check->name) && strcmp(options.only, suite->name)) continue;
        ++*matched;
        printf("%-16s%-18s", suite->name, check->name), fflush(stdout);
        bool has_twin =
            memcmp((char *)tables[PORTABLE] + check->offset, (char *)tables[SIMD] + check->offset, sizeof(Entry));
        failures += !compare_twins(check, tables, options);
        if (options.bench) time_twins(check, tables);
        puts(has_twin ? "" : " (portable only)");
    }
    for (int twin = 0; twin < TWINS; twin++) free(tables[twin]);
    return failures;
}

int main(int argc, char **argv) {
    Options options = {.trials = TRIALS};
    for (int i = 1; i < argc; i++) {
        if (!strcmp(argv[i], "--bench"))
            options.bench = true;
        else if (!strcmp(argv[i], "--seed") && i + 1 < argc)
            options.seed = strtoull(argv[++i], NULL, 10);
        else if (!strcmp(argv[i], "--trials") && i + 1 < argc && atoi(argv[i + 1]) > 0)
            options.trials = atoi(argv[++i]);
        else
            options.only = argv[i];
    }
    int failures = 0, matched = 0;
    for (int i = 0; i < COUNT(SUITES); i++) failures += run_suite(SUITES[i], options, &matched);
    if (!matched) fprintf(stderr, "usage: %s [--bench] [--seed NUMBER] [--trials NUMBER] [TABLE | KERNEL]\n", argv[0]);
    return !matched ? 2 : failures > 0;
}
