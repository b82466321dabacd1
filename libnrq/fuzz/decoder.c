/* The input is a .nrq file, which is decoded with the built-in codebook if it names that one. */
#include "harness.h"

static nrq_bytes codebook_file;
static nrq_codebook *codebook;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    codebook_file = load_file(MIXTURE_CODEBOOK);
    REQUIRE(!nrq_codebook_open(&codebook, codebook_file.data, codebook_file.size));
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *file = copy_of(data, size);
    exercise_file(file, size, codebook);
    free(file);
    return 0;
}
