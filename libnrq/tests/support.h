/* What the C checks and the fuzz targets share. */
#ifndef NRQ_TESTS_SUPPORT_H
#define NRQ_TESTS_SUPPORT_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/platform.h"

/* Unlike `assert`, it is never compiled away. */
#define REQUIRE(condition)                                                                                             \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: not true: %s\n", __FILE__, __LINE__, #condition), abort()))

#define MIXTURE_V1_CODEBOOK "nrq/codebooks/mixture.nrqc"
#define MIXTURE_CODEBOOK "nrq/codebooks/mixture2.nrqc"
#define JPEG_CODEBOOK "nrq/codebooks/jpeg.nrqc"
#define SHEETS_CODEBOOK "formats/golden/mixture2-sheets.nrqc" /* on MIXTURE_CODEBOOK */

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Of exactly this size, so that AddressSanitizer sees a step past its end. */
static inline void *allocate(size_t size) {
    void *memory = malloc(size);
    REQUIRE(memory || !size);
    return memory;
}

static inline void *copy_of(const void *data, size_t size) {
    return size ? memcpy(allocate(size), data, size) : allocate(0);
}

/* Whether it is the one that the file names, or the base of the one that it embeds. */
static inline bool is_needed(const nrq_codebook *codebook, const nrq_decoder *decoder) {
    const nrq_info *info = nrq_decoder_info(decoder);
    return !strcmp(nrq_codebook_id(codebook), *info->base_id ? info->base_id : info->codebook_id);
}

static inline nrq_bytes load_file(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) perror(path), exit(2);
    REQUIRE(!fseek(file, 0, SEEK_END));
    size_t size = (size_t)ftell(file);
    uint8_t *data = allocate(size);
    rewind(file);
    REQUIRE(fread(data, 1, size, file) == size);
    fclose(file);
    return (nrq_bytes){data, size};
}

/* SplitMix64, which takes any seed. */
static inline uint32_t random_below(uint64_t *state, uint64_t bound) {
    uint64_t bits = *state += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return (uint32_t)((bits ^ bits >> 31) % bound);
}

#endif
