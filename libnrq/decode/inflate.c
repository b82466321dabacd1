#include "inflate.h"

#include "common/arithmetic.h"

enum {
    LONGEST_WORD = 15,
    QUICK_BITS = 10,
    END_OF_BLOCK = 256,
    LITERALS = 286, /* with the end and the lengths; the fixed code has two more, which stand for nothing */
    DISTANCES = 30,
    LENGTH_SYMBOLS = 19,
    NO_SYMBOL = 511,
};

/* A canonical prefix code. */
typedef struct {
    uint16_t quick[1 << QUICK_BITS]; /* by the next bits: symbol << 4 | length, or 0 for a longer word */
    uint16_t counts[LONGEST_WORD + 1];
    uint16_t symbols[LITERALS + 2]; /* in the order of their words */
} Code;

typedef struct {
    nrq_bytes stream, dictionary;
    uint64_t position; /* in bits; past the stream's end, zeros are read */
    uint8_t *content;
    size_t size, room, limit;
    Code literals, distances;
} Inflater;

/* At least 16 bits. */
static uint32_t peek(const Inflater *inflater) {
    uint64_t first = inflater->position / 8;
    uint32_t bits = 0;
    if (first + sizeof bits <= inflater->stream.size)
        memcpy(&bits, inflater->stream.data + first, sizeof bits);
    else if (first < inflater->stream.size)
        memcpy(&bits, inflater->stream.data + first, (size_t)(inflater->stream.size - first));
    return bits >> inflater->position % 8;
}

static int take(Inflater *inflater, int count) {
    int bits = (int)(peek(inflater) & ((1u << count) - 1));
    inflater->position += count;
    return bits;
}

static bool has_overrun(const Inflater *inflater) { return inflater->position > 8 * (uint64_t)inflater->stream.size; }

/* The words must fill the code exactly, unless there is none, or only one of a single bit. */
static bool build_code(Code *code, const uint8_t *lengths, int count) {
    memset(code, 0, sizeof *code);
    int used = 0;
    uint32_t word = 0; /* at the top of LONGEST_WORD bits */
    for (int length = 1; length <= LONGEST_WORD; length++)
        for (int symbol = 0; symbol < count; symbol++) {
            if (lengths[symbol] != length) continue;
            if (word >> LONGEST_WORD) return false;
            code->counts[length]++, code->symbols[used++] = (uint16_t)symbol;
            int reversed = 0;
            for (int bit = 0; bit < length; bit++) reversed |= (word >> (LONGEST_WORD - 1 - bit) & 1) << bit;
            for (; length <= QUICK_BITS && reversed < 1 << QUICK_BITS; reversed += 1 << length)
                code->quick[reversed] = (uint16_t)(symbol << 4 | length);
            word += 1u << (LONGEST_WORD - length);
        }
    return word == 1u << LONGEST_WORD || used == code->counts[1];
}

static int read_symbol(Inflater *inflater, const Code *code) {
    uint32_t bits = peek(inflater), entry = code->quick[bits & ((1 << QUICK_BITS) - 1)];
    inflater->position += entry & 15;
    if (entry) return (int)(entry >> 4);
    for (int length = 1, rank = 0, shorter = 0; length <= LONGEST_WORD; length++, bits >>= 1) {
        rank = 2 * rank + (int)(bits & 1);
        if (rank < code->counts[length]) {
            inflater->position += length;
            return code->symbols[shorter + rank];
        }
        rank -= code->counts[length], shorter += code->counts[length];
    }
    return NO_SYMBOL;
}

static void use_fixed_codes(Inflater *inflater) {
    uint8_t lengths[LITERALS + 2];
    for (int i = 0; i < LITERALS + 2; i++) lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : 8;
    build_code(&inflater->literals, lengths, LITERALS + 2);
    build_code(&inflater->distances, memset(lengths, 5, DISTANCES + 2), DISTANCES + 2);
}

static bool read_codes(Inflater *inflater) {
    static const uint8_t ORDER[LENGTH_SYMBOLS] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    int literals = 257 + take(inflater, 5), distances = 1 + take(inflater, 5), sent = 4 + take(inflater, 4);
    if (literals > LITERALS || distances > DISTANCES) return false;
    uint8_t lengths[LITERALS + DISTANCES] = {0};
    for (int i = 0; i < sent; i++) lengths[ORDER[i]] = (uint8_t)take(inflater, 3);
    Code code;
    if (!build_code(&code, lengths, LENGTH_SYMBOLS)) return false;
    for (int i = 0, run; i < literals + distances; i += run) {
        int symbol = read_symbol(inflater, &code);
        if (symbol == NO_SYMBOL || (symbol == 16 && i == 0)) return false;
        run = symbol < 16    ? 1
              : symbol == 16 ? 3 + take(inflater, 2)
              : symbol == 17 ? 3 + take(inflater, 3)
                             : 11 + take(inflater, 7);
        if (i + run > literals + distances) return false;
        memset(lengths + i, symbol < 16 ? symbol : symbol == 16 ? lengths[i - 1] : 0, run);
    }
    return lengths[END_OF_BLOCK] && build_code(&inflater->literals, lengths, literals) &&
           build_code(&inflater->distances, lengths + literals, distances);
}

static nrq_error make_room(Inflater *inflater, size_t more) {
    size_t needed = inflater->size + more;
    if (needed <= inflater->room) return NRQ_OK;
    if (needed > inflater->limit) return NRQ_ERROR_LIMIT;
    size_t room = needed < inflater->limit / 2 ? 2 * needed : inflater->limit;
    uint8_t *content = realloc(inflater->content, room);
    if (!content) return NRQ_ERROR_MEMORY;
    inflater->content = content, inflater->room = room;
    return NRQ_OK;
}

static nrq_error copy_stored_block(Inflater *inflater) {
    inflater->position = (inflater->position + 7) / 8 * 8;
    int length = take(inflater, 16), complement = take(inflater, 16);
    uint64_t first = inflater->position / 8;
    inflater->position += 8 * (uint64_t)length;
    if (length + complement != 0xFFFF || has_overrun(inflater)) return NRQ_ERROR_DAMAGED;
    nrq_error error = make_room(inflater, length);
    if (error || !length) return error;
    memcpy(inflater->content + inflater->size, inflater->stream.data + first, length);
    inflater->size += length;
    return NRQ_OK;
}

/* Lengths and distances both start in steps of one, and then double their step every 2^`group_bits` symbols. */
static int read_extra_bits(Inflater *inflater, int symbol, int group_bits) {
    int group = 1 << group_bits, extra = (symbol >> group_bits) - 1;
    return extra <= 0 ? symbol : ((group + symbol % group) << extra) + take(inflater, extra);
}

static nrq_error copy_match(Inflater *inflater, int symbol) {
    if (symbol >= LITERALS) return NRQ_ERROR_DAMAGED;
    size_t length = symbol == LITERALS - 1 ? 258 : 3 + read_extra_bits(inflater, symbol - END_OF_BLOCK - 1, 2);
    symbol = read_symbol(inflater, &inflater->distances);
    if (symbol >= DISTANCES) return NRQ_ERROR_DAMAGED;
    size_t distance = 1 + read_extra_bits(inflater, symbol, 1);
    nrq_error error =
        distance > inflater->size + inflater->dictionary.size ? NRQ_ERROR_DAMAGED : make_room(inflater, length);
    if (error) return error;
    for (; length && distance > inflater->size; length--, inflater->size++)
        inflater->content[inflater->size] =
            inflater->dictionary.data[inflater->dictionary.size + inflater->size - distance];
    if (!length) return NRQ_OK;
    uint8_t *to = inflater->content + inflater->size;
    const uint8_t *from = to - distance;
    inflater->size += length;
    /* A match that overlaps itself repeats, so each copy doubles what the next can take. */
    for (size_t count; length; to += count, length -= count) {
        count = (size_t)(to - from) < length ? (size_t)(to - from) : length;
        memcpy(to, from, count);
    }
    return NRQ_OK;
}

static nrq_error read_coded_block(Inflater *inflater) {
    nrq_error error = NRQ_OK;
    while (!error) {
        int symbol = read_symbol(inflater, &inflater->literals);
        if (has_overrun(inflater)) return NRQ_ERROR_DAMAGED;
        if (symbol == END_OF_BLOCK) break;
        error = symbol > END_OF_BLOCK ? copy_match(inflater, symbol) : make_room(inflater, 1);
        if (symbol < END_OF_BLOCK && !error) inflater->content[inflater->size++] = (uint8_t)symbol;
    }
    return error;
}

nrq_error inflate_raw(nrq_bytes stream, nrq_bytes dictionary, size_t limit, uint8_t **content, size_t *size) {
    enum { STORED_BLOCK, FIXED_BLOCK, DYNAMIC_BLOCK };
    Inflater inflater = {.stream = stream, .dictionary = dictionary, .limit = limit};
    nrq_error error = NRQ_OK;
    for (bool last = false, fixed = false; !last && !error;) {
        last = take(&inflater, 1);
        int kind = take(&inflater, 2);
        if (kind == STORED_BLOCK) {
            error = copy_stored_block(&inflater);
            continue;
        }
        /* An empty fixed block takes ten bits, too few to pay for building its codes again. */
        if (kind == FIXED_BLOCK && !fixed) use_fixed_codes(&inflater);
        fixed = kind == FIXED_BLOCK;
        bool has_codes = fixed || (kind == DYNAMIC_BLOCK && read_codes(&inflater));
        error = has_codes ? read_coded_block(&inflater) : NRQ_ERROR_DAMAGED;
    }
    if (!error && (inflater.position + 7) / 8 != stream.size) error = NRQ_ERROR_DAMAGED;
    if (error) free(inflater.content);
    *content = error ? NULL : inflater.content;
    *size = error ? 0 : inflater.size;
    return error;
}
