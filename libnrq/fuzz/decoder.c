/* The input is a .nrq file, which is decoded with a known codebook if it needs that one. */
#include "harness.h"

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    open_known_codebooks();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *file = copy_of(data, size);
    exercise_file(file, size, NULL);
    free(file);
    return 0;
}
