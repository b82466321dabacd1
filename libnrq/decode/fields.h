/* The field types that both file formats are made of (formats/README.md, "Conventions"). */
#ifndef NRQ_FIELDS_H
#define NRQ_FIELDS_H

#include "common/platform.h"

enum { MAX_VARINT_BYTES = 8 };

/* Reads fields in order. After a bad one it is `failed` and gives zeros, so one check serves many fields. */
typedef struct {
    const uint8_t *next;
    size_t remaining;
    bool failed;
} Reader;

static inline Reader reader_of(nrq_bytes bytes) { return (Reader){bytes.data, bytes.size, false}; }
static inline bool is_finished(const Reader *reader) { return !reader->failed && !reader->remaining; }

nrq_bytes read_bytes(Reader *reader, uint64_t count);
uint8_t read_byte(Reader *reader);
uint64_t read_varint(Reader *reader);
static inline nrq_bytes read_string(Reader *reader) { return read_bytes(reader, read_varint(reader)); }
static inline nrq_bytes read_rest(Reader *reader) { return read_bytes(reader, reader->remaining); }

/* The magic and the format's version. */
nrq_error read_signature(Reader *reader, const char magic[4]);

/* A codebook's ID as 16 hexadecimal digits and a terminator. */
enum { ID_BYTES = 8, ID_TEXT = 2 * ID_BYTES + 1 };
void spell_id(char text[ID_TEXT], const uint8_t id[ID_BYTES]);

/* The content of a `packed` field. */
typedef struct {
    nrq_bytes bytes;
    void *memory; /* to free, or NULL if the content was stored as it is */
} Unpacked;

/* No more than `limit` bytes are ever inflated. `dictionary` is DEFLATE's preset one, and may be empty. */
nrq_error unpack(Unpacked *content, nrq_bytes field, nrq_bytes dictionary, size_t limit);

#endif
