#include "fields.h"

#include <string.h>

#include "inflate.h"

enum { FORMAT_VERSION = 1 };
enum { PACKING_STORED, PACKING_DEFLATED };

static void fail(Reader *reader) { reader->failed = true, reader->remaining = 0; }

nrq_bytes read_bytes(Reader *reader, uint64_t count) {
    if (count > reader->remaining) fail(reader), count = 0;
    nrq_bytes bytes = {reader->next, (size_t)count};
    if (count) reader->next += count, reader->remaining -= (size_t)count;
    return bytes;
}

uint8_t read_byte(Reader *reader) {
    nrq_bytes byte = read_bytes(reader, 1);
    return byte.size ? byte.data[0] : 0;
}

uint64_t read_varint(Reader *reader) {
    uint64_t value = 0;
    for (int i = 0; i < MAX_VARINT_BYTES; i++) {
        uint8_t group = read_byte(reader);
        if (!group && i) break;
        value |= (uint64_t)(group & 0x7F) << 7 * i;
        if (group < 0x80) return value;
    }
    fail(reader);
    return 0;
}

nrq_error read_signature(Reader *reader, const char magic[4]) {
    nrq_bytes start = read_bytes(reader, reader->remaining < 4 ? reader->remaining : 4);
    if (!start.size || memcmp(start.data, magic, start.size)) return NRQ_ERROR_NOT_NRQ;
    uint8_t version = read_byte(reader);
    if (reader->failed) return NRQ_ERROR_CHECKSUM;
    return version == FORMAT_VERSION ? NRQ_OK : version > FORMAT_VERSION ? NRQ_ERROR_TOO_NEW : NRQ_ERROR_DAMAGED;
}

void spell_id(char text[ID_TEXT], const uint8_t id[ID_BYTES]) {
    for (int i = 0; i < 2 * ID_BYTES; i++) text[i] = "0123456789abcdef"[id[i / 2] >> (i % 2 ? 0 : 4) & 15];
    text[2 * ID_BYTES] = 0;
}

nrq_error unpack(Unpacked *content, nrq_bytes field, nrq_bytes dictionary, size_t limit) {
    Reader reader = reader_of(field);
    uint8_t packing = read_byte(&reader);
    nrq_bytes rest = read_rest(&reader);
    *content = (Unpacked){0};
    if (reader.failed || packing > PACKING_DEFLATED) return NRQ_ERROR_DAMAGED;
    if (packing == PACKING_STORED) {
        content->bytes = rest;
        return rest.size > limit ? NRQ_ERROR_LIMIT : NRQ_OK;
    }
    uint8_t *inflated;
    nrq_error error = inflate_raw(rest, dictionary, limit, &inflated, &content->bytes.size);
    content->bytes.data = content->memory = inflated;
    return error;
}
