/* The input is a .nrq file, which is decoded with a built-in codebook if it names that one. */
#include "harness.h"

static nrq_bytes mixture_file, jpeg_file;
static nrq_codebook *mixture, *jpeg;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    mixture_file = load_file(MIXTURE_CODEBOOK), jpeg_file = load_file(JPEG_CODEBOOK);
    REQUIRE(!nrq_codebook_open(&mixture, mixture_file.data, mixture_file.size));
    REQUIRE(!nrq_codebook_open(&jpeg, jpeg_file.data, jpeg_file.size));
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *file = copy_of(data, size);
    exercise_file(file, size, names_codebook_of(file, size, METHOD_JPEG) ? jpeg : mixture);
    free(file);
    return 0;
}
