/* Unpacks and checks the sections of metadata (formats/container.md, "Sections"). */
#include <float.h>
#include <string.h>

#include "container.h"

enum { MAX_ENTRIES = 1 << 16 };

/* UTF-8 in its shortest form, with surrogates allowed. */
static bool is_text(nrq_bytes text) {
    static const uint32_t LEAST[4] = {0, 0x80, 0x800, 0x10000};
    for (Reader reader = reader_of(text); reader.remaining;) {
        uint32_t point = read_byte(&reader);
        if (point < 0x80) continue;
        if (point < 0xC0 || point >= 0xF8) return false;
        int more = 1 + (point >= 0xE0) + (point >= 0xF0);
        point &= 0x3F >> more;
        for (int i = 0; i < more; i++) {
            uint8_t byte = read_byte(&reader);
            if (byte >> 6 != 2) return false;
            point = point << 6 | (byte & 0x3F);
        }
        if (point < LEAST[more] || point > 0x10FFFF) return false;
    }
    return true;
}

bool nrq_next_entry(nrq_bytes *entries, nrq_bytes *key, nrq_bytes *value) {
    Reader reader = reader_of(*entries);
    *key = read_string(&reader);
    *value = read_string(&reader);
    if (!reader.failed) *entries = read_rest(&reader);
    return !reader.failed;
}

static nrq_error check_entries(nrq_bytes entries, bool values_are_text) {
    nrq_bytes key, value;
    for (int count = 0; entries.size; count++) {
        if (!nrq_next_entry(&entries, &key, &value) || !is_text(key) || (values_are_text && !is_text(value)))
            return NRQ_ERROR_DAMAGED;
        if (count == MAX_ENTRIES) return NRQ_ERROR_LIMIT;
    }
    return NRQ_OK;
}

static bool read_dpi(nrq_bytes content, double dpi[2]) {
    if (content.size != 2 * sizeof *dpi) return false;
    memcpy(dpi, content.data, content.size);
    return dpi[0] >= 0 && dpi[0] <= DBL_MAX && dpi[1] >= 0 && dpi[1] <= DBL_MAX;
}

nrq_error read_metadata(nrq_decoder *decoder, const nrq_bytes bodies[SECTION_TYPES]) {
    size_t allowance = MAX_METADATA_BYTES;
    for (int type = NRQ_ICC; type <= SECTION_DPI; type += 2) {
        if (!bodies[type].data) continue;
        nrq_error error = unpack(&decoder->sections[type], bodies[type], (nrq_bytes){0}, allowance);
        nrq_bytes content = decoder->sections[type].bytes;
        if (!error && (type == NRQ_PNG_COLOUR || type == NRQ_TEXT)) error = check_entries(content, type == NRQ_TEXT);
        if (!error && type == SECTION_DPI && !read_dpi(content, decoder->info.dpi)) error = NRQ_ERROR_DAMAGED;
        if (error) return error;
        allowance -= content.size;
    }
    return NRQ_OK;
}

nrq_bytes nrq_decoder_metadata(const nrq_decoder *decoder, nrq_metadata kind) {
    return kind >= NRQ_ICC && (int)kind < SECTION_DPI ? decoder->sections[kind].bytes : (nrq_bytes){0};
}
