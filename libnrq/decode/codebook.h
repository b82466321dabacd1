/* A .nrqc file (formats/codebook.md), and what its method makes of it. */
#ifndef NRQ_CODEBOOK_H
#define NRQ_CODEBOOK_H

#include "common/arrays.h"
#include "common/references.h"
#include "fields.h"

enum { MAX_CODEBOOK_BYTES = 1 << 26 };
enum { METHOD_MIXTURE_V1 = 1, METHOD_LOSSLESS_V1 = 2, METHOD_JPEG = 12, METHOD_MIXTURE = 13, METHOD_LOSSLESS = 14 };

/* Both are 0 for any other method. */
static inline int mixture_generation(uint64_t method_id) {
    return method_id == METHOD_MIXTURE ? 2 : method_id == METHOD_MIXTURE_V1;
}

static inline int lossless_generation(uint64_t method_id) {
    return method_id == METHOD_LOSSLESS ? 2 : method_id == METHOD_LOSSLESS_V1;
}

struct nrq_codebook {
    char id[ID_TEXT]; /* empty for one made from arrays, which the caller has matched to the file */
    uint64_t method_id;
    struct MixtureModel *mixture; /* each is NULL for another method's */
    struct JpegModel *jpeg;
    Sheets sheets;
    void *memory; /* an aligned copy of the file, where one was needed */
};

/* Also takes a codebook of a method that this library does not decode, for which it checks only the file's form. */
nrq_error read_codebook(nrq_codebook **codebook, nrq_bytes file, bool check_hash);

/* Decodes the sheets among `arrays`, with the model that the codebook has by then. */
nrq_error read_sheets(nrq_codebook *codebook, Arrays *arrays);
void free_sheets(Sheets *sheets);

/* For arrays that are in memory already, as in training. They must outlive the codebook. */
NRQ_PRIVATE nrq_error nrq_codebook_open_arrays(nrq_codebook **codebook, uint64_t method_id, Arrays *arrays);

#endif
