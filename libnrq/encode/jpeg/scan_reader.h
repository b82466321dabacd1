/* Reads a JPEG's scans into coefficients, a band at a time, and notes all that write_slice needs to give the same
 * bytes back. The file is untrusted. A scan that cannot be followed stops there, and the rest stays bytes. */
#ifndef NRQ_JPEG_SCAN_READER_H
#define NRQ_JPEG_SCAN_READER_H

#include "decode/jpeg/slice.h"

typedef struct {
    const uint8_t *start, *next, *end;
    uint64_t bits; /* from the top down */
    int count;
    int invented; /* of those, the zeros that stand in for bits past a marker or the end */
} BitReader;

/* Where a scan has got to. It starts as zeros, but for `in`. */
typedef struct {
    BitReader in;
    Handover state;
    bool stopped;
} ScanCursor;

/* Bytes that grow. `failed` is set for good once memory runs out. */
typedef struct {
    uint8_t *data;
    size_t size, room;
    bool failed;
} Buffer;

/* Fills `notes`, and returns the slice's size in bytes. */
size_t read_slice(ScanCursor *cursor, McuWalk walk, Buffer *notes);

#endif
