/* Finds a file's codebook as `nrq decode` does: built in, or in a folder that NRQ_CODEBOOK_PATH lists. */
#pragma once

#include <nrq.h>

typedef struct {
    nrq_codebook *handle;
    void *file; /* NULL if it is built in */
} Codebook;

/* All zeros until something is found. */
typedef struct {
    Codebook named, base;
    char wanted[17]; /* the last ID that was looked for */
} Codebooks;

/* They must outlive the decoder, and be closed even after an error. */
nrq_error codebooks_supply(Codebooks *codebooks, nrq_decoder *decoder);
void codebooks_close(Codebooks *codebooks);
