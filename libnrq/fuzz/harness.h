/* What the fuzz targets share. Every other source in this folder is a target. They run from the repository's root. */
#ifndef NRQ_FUZZ_HARNESS_H
#define NRQ_FUZZ_HARNESS_H

#include "decode/container.h"
#include "tests/support.h"

enum { CODING_OFFSET = 5 }; /* in a .nrq file: its method, and whether a codebook's ID follows */
enum { ID_OFFSET = 5 };     /* in a .nrqc file */

static inline bool names_codebook_of(const uint8_t *file, size_t size, int method) {
    return size > CODING_OFFSET + ID_BYTES && file[CODING_OFFSET] == 2 * method + 1;
}

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The built-in ones that the library decodes with, and the golden files' one with sheets. */
void open_known_codebooks(void);
const nrq_codebook *known_codebook(const char *id); /* another, if none has this ID */

/* Gives a .nrq file, in a buffer of its own, the right checksum, so that mutations get past it. Then opens it, reads
 * all that it holds, and aborts unless each way of decoding it agrees. The checksum that it had chooses the crop.
 * With no `codebook` it is offered a known one. */
void exercise_file(uint8_t *file, size_t size, const nrq_codebook *codebook);

#endif
