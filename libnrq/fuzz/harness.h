/* What the fuzz targets share. Every other source in this folder is a target. They run from the repository's root. */
#ifndef NRQ_FUZZ_HARNESS_H
#define NRQ_FUZZ_HARNESS_H

#include "tests/support.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Gives a .nrq file, in a buffer of its own, the right checksum, so that mutations get past it. Then opens it, reads
 * all that it holds, and aborts unless each way of decoding it agrees. The checksum that it had chooses the crop. */
void exercise_file(uint8_t *file, size_t size, const nrq_codebook *codebook);

#endif
