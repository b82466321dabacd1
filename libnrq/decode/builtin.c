/* The codebooks that are linked in. The build writes them out as C, in the file that NRQ_BUILTIN_CODEBOOKS names. */
#include <string.h>

#include "codebook.h"

#ifdef NRQ_BUILTIN_CODEBOOKS
#include NRQ_BUILTIN_CODEBOOKS
#else
static const nrq_bytes BUILTIN_CODEBOOKS[] = {{NULL, 0}};
#endif

enum { ID_OFFSET = 5 };

nrq_error nrq_codebook_open_builtin(nrq_codebook **codebook, const char *id) {
    for (const nrq_bytes *file = BUILTIN_CODEBOOKS; file->data; file++) {
        char its_id[ID_TEXT];
        spell_id(its_id, file->data + ID_OFFSET);
        if (!strcmp(id, its_id)) return read_codebook(codebook, *file, false, NULL);
    }
    *codebook = NULL;
    return NRQ_ERROR_NEEDS_CODEBOOK;
}
