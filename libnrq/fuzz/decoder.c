/* The input is a .nrq file, which is decoded with a built-in codebook if it names that one. */
#include "harness.h"

static struct {
    const char *path;
    nrq_bytes file;
    nrq_codebook *codebook;
} builtins[] = {{.path = MIXTURE_CODEBOOK}, {.path = MIXTURE_V1_CODEBOOK}, {.path = JPEG_CODEBOOK}};

/* By its ID, since a file of `mixture`'s second generation may name the codebook of the first. */
static bool names(const uint8_t *file, size_t size, nrq_bytes codebook) {
    return size > CODING_OFFSET + ID_BYTES && !memcmp(file + CODING_OFFSET + 1, codebook.data + ID_OFFSET, ID_BYTES);
}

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
    while (named && !names(file, size, builtins[named].file)) named--;
    exercise_file(file, size, builtins[named].codebook);
    free(file);
    return 0;
}
