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

/* Whether its frames may follow each other, and its codebooks hold sheets (formats/references.md). */
static inline bool has_references(uint64_t method_id) {
    return method_id == METHOD_MIXTURE || method_id == METHOD_LOSSLESS;
}

/* What pictures ask of a decoder (formats/container.md, "Limits"). */
typedef struct {
    uint64_t pixels, work;
} Cost;

struct nrq_codebook {
    char id[ID_TEXT];      /* empty for one made from arrays, which the caller has matched to the file */
    char base_id[ID_TEXT]; /* empty if it names none */
    uint64_t method_id;
    Arrays arrays;                /* its own, without the base's */
    Cost cost;                    /* of its sheets */
    struct MixtureModel *mixture; /* each is NULL for another method's */
    struct JpegModel *jpeg;
    Sheets sheets;
    bool shares_model;  /* with its base, of which it changes no array */
    nrq_codebook *base; /* to close, if it was opened for this one */
    void *memory;       /* an aligned copy of the file, where one was needed */
};

/* A codebook opens in two steps. The first checks the file's form, and is all there is to do for a method that this
 * library does not decode. The second prepares the model and the sheets; with no `base`, it takes a built-in one. After
 * an error it may be tried again. */
nrq_error survey_codebook(nrq_codebook **codebook, nrq_bytes file, bool check_hash);
nrq_error complete_codebook(nrq_codebook *codebook, const nrq_codebook *base);

/* Both steps. */
nrq_error read_codebook(nrq_codebook **codebook, nrq_bytes file, bool check_hash, const nrq_codebook *base);

/* For arrays that are in memory already, as in training, in the order of their names. Their names and elements must
 * outlive the codebook, as must `base`, which is NULL unless they name one. */
NRQ_PRIVATE nrq_error nrq_codebook_open_arrays(nrq_codebook **codebook, uint64_t method_id, Arrays *arrays,
                                               const nrq_codebook *base);

#endif
