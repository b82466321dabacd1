/* The input is a .nrq file, which is decoded with a built-in codebook if it names that one. */
#include "harness.h"

static struct {
    int method_id;
    const char *path;
    nrq_bytes file;
    nrq_codebook *codebook;
} builtins[] = {{METHOD_MIXTURE, .path = MIXTURE_CODEBOOK},
                {METHOD_MIXTURE_V1, .path = MIXTURE_V1_CODEBOOK},
                {METHOD_JPEG, .path = JPEG_CODEBOOK}};

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    for (int i = 0; i < COUNT(builtins); i++) {
        builtins[i].file = load_file(builtins[i].path);
        REQUIRE(!nrq_codebook_open(&builtins[i].codebook, builtins[i].file.data, builtins[i].file.size));
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *file = copy_of(data, size);
    int named = COUNT(builtins) - 1;
    while (named && !names_codebook_of(file, size, builtins[named].method_id)) named--;
    exercise_file(file, size, builtins[named].codebook);
    free(file);
    return 0;
}
