/* Reads a GIF's LZW codes, which are untrusted, for where their phrases start. The samples say the rest. */
#include "common/lossless/tile.h"

enum { MAX_CODE_BITS = 12, CODES = 1 << MAX_CODE_BITS, MAX_CODE_SIZE = 8 };

typedef struct {
    uint16_t prefix, length;
    uint8_t first, last;
} Entry;

/* `bit` must leave `width` bits of the stream. */
static int read_code(const uint8_t *stream, size_t bit, int width) {
    uint32_t window = 0;
    for (size_t byte = (bit + width + 7) / 8; byte > bit / 8; byte--) window = window << 8 | stream[byte - 1];
    return (int)(window >> bit % 8) & ((1 << width) - 1);
}

/* Gives each of `count` pixels its marks. Returns how many phrases the dictionary takes, or 0 if the codes fail. */
NRQ_PRIVATE int32_t nrq_lossless_mark_phrases(const uint8_t *stream, size_t size, int32_t code_size,
                                              int32_t transparent, uint8_t *marks, int32_t count) {
    if (code_size < 1 || code_size > MAX_CODE_SIZE) return 0;
    Entry entries[CODES];
    int clear = 1 << code_size, end = clear + 1, next = end + 1, width = code_size + 1, before = -1;
    for (int i = 0; i < clear; i++) entries[i] = (Entry){0, 1, (uint8_t)i, (uint8_t)i};
    size_t bit = 0;
    for (int32_t done = 0; done < count;) {
        if (bit + width > 8 * size) return 0;
        int code = read_code(stream, bit, width);
        bit += width;
        if (code == clear) {
            next = end + 1, width = code_size + 1, before = -1;
            continue;
        }
        if (code == end || code > next || (code == next && before < 0)) return 0;
        if (before >= 0 && next < CODES) {
            Entry prefix = entries[before];
            uint8_t last = code == next ? prefix.first : entries[code].first;
            entries[next++] = (Entry){(uint16_t)before, (uint16_t)(prefix.length + 1), prefix.first, last};
            width = min(bit_length((uint32_t)next), MAX_CODE_BITS);
        }
        for (int i = entries[code].length - 1, at = code; i >= 0; i--, at = entries[at].prefix)
            if (done + i < count) marks[done + i] = entries[at].last == transparent ? SHOWS_BACKDROP : 0;
        marks[done] |= STARTS_PHRASE | (before < 0 ? CLEARS_DICTIONARY : 0);
        done += entries[code].length;
        before = code;
    }
    return CODES - (end + 1);
}
