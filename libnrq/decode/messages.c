#include "common/platform.h"

const char *nrq_version(void) { return NRQ_VERSION; }

const char *nrq_error_message(nrq_error error) {
    switch (error) {
    case NRQ_OK:
        return "no error";
    case NRQ_ERROR_MEMORY:
        return "not enough memory";
    case NRQ_ERROR_ARGUMENT:
        return "no such frame, tile or crop, or the buffer is too small for it";
    case NRQ_ERROR_NOT_NRQ:
        return "not a file of this format";
    case NRQ_ERROR_CHECKSUM:
        return "cut short or damaged: the checksum does not match";
    case NRQ_ERROR_DAMAGED:
        return "damaged: a header or a section is invalid";
    case NRQ_ERROR_TILE:
        return "damaged: a tile is cut short or invalid";
    case NRQ_ERROR_TOO_NEW:
        return "needs a newer version of nrq";
    case NRQ_ERROR_METHOD:
        return "its method is not in this library; the nrq command decodes it";
    case NRQ_ERROR_TOO_MANY_PIXELS:
        return "past the limit on pixels";
    case NRQ_ERROR_LIMIT:
        return "past one of the format's limits";
    case NRQ_ERROR_NEEDS_CODEBOOK:
        return "needs a codebook that was not given";
    case NRQ_ERROR_CODEBOOK:
        return "not a valid codebook: an array is missing, misshapen or out of range";
    case NRQ_ERROR_IS_JPEG:
        return "holds a JPEG file, which this library restores but does not decode";
    case NRQ_ERROR_NOT_RESTORED:
        return "damaged: the restored JPEG does not match the original's hash";
    case NRQ_ERROR_NEEDS_MORE:
        return "cut short before the end of its preview";
    case NRQ_ERROR_NO_PREVIEW:
        return "has no preview, or a damaged one";
    }
    return "unknown error";
}
