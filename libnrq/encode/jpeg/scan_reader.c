/* Huffman decoding as in ITU-T T.81, F.2.2 and G.2. */
#include "scan_reader.h"

enum { QUICK_BITS = 10, NO_SYMBOL = -1, LONGEST_MARKER = 4096 };

typedef struct {
    uint16_t quick[1 << QUICK_BITS]; /* by the next bits: symbol << 8 | length, or 0 */
    HuffmanTable table;
    Codes codes;
} SymbolReader;

/* Something that may differ from what write_slice does unasked. */
typedef struct {
    uint32_t block;
    QuirkKind kind;
    int value;
    int place;             /* where an end of band starts */
    const uint8_t *marker; /* `value` bytes */
} Event;

typedef struct {
    BitReader in;
    Handover state;
    const Scan *scan;
    uint32_t block;
    int padding, longest_run;
    Buffer events;
    SymbolReader dc[MAX_COMPONENTS], ac[MAX_COMPONENTS];
} SliceReader;

static void append(Buffer *buffer, const void *bytes, size_t count) {
    if (buffer->size + count > buffer->room && !buffer->failed) {
        uint8_t *data = realloc(buffer->data, buffer->room = 2 * (buffer->size + count));
        if (data) buffer->data = data;
        buffer->failed = !data;
    }
    if (buffer->failed || !count) return;
    memcpy(buffer->data + buffer->size, bytes, count);
    buffer->size += count;
}

static void append_varint(Buffer *buffer, uint64_t value) {
    for (; value >= 0x80; value >>= 7) append(buffer, &(uint8_t){(uint8_t)(value | 0x80)}, 1);
    append(buffer, &(uint8_t){(uint8_t)value}, 1);
}

static void note(SliceReader *reader, Event event) {
    event.block = reader->block;
    append(&reader->events, &event, sizeof event);
}

/* ---- Bits ---- */

ALWAYS_INLINE void refill_bytes(BitReader *in) {
    for (; in->count < 32; in->count += 8) {
        bool is_ff = in->next < in->end && *in->next == 0xFF;
        if (in->next == in->end || (is_ff && (in->next + 1 == in->end || in->next[1]))) {
            in->invented += 8;
            continue;
        }
        in->bits |= (uint64_t)*in->next << (56 - in->count);
        in->next += 1 + is_ff;
    }
}

/* To at least 32 bits. */
ALWAYS_INLINE void refill(BitReader *in) {
    if (in->count >= 32) return;
    uint32_t word = UINT32_MAX;
    if (in->end - in->next >= 4) memcpy(&word, in->next, sizeof word);
    if (__builtin_expect(has_ff(word), 0)) {
        refill_bytes(in);
        return;
    }
    in->bits |= (uint64_t)__builtin_bswap32(word) << (32 - in->count);
    in->next += sizeof word, in->count += 32;
}

ALWAYS_INLINE int take_bits(BitReader *in, int count) {
    int bits = (int)(in->bits >> 1 >> (63 - count));
    in->bits <<= count, in->count -= count;
    return bits;
}

static bool has_overrun(const BitReader *in) { return in->count < in->invented; }

/* The byte that holds the next bit, and how many of its bits are read. */
static const uint8_t *position_of(const BitReader *in, int *bits_read) {
    const uint8_t *at = in->next;
    int waiting = in->count - in->invented;
    for (; waiting > 0; waiting -= 8) at -= at - in->start >= 2 && at[-1] == 0 && at[-2] == 0xFF ? 2 : 1;
    *bits_read = -waiting;
    return at;
}

/* ---- Symbols ---- */

static void start_symbols(SymbolReader *symbols, HuffmanTable table) {
    symbols->table = table;
    assign_codes(symbols->codes, table);
    for (int symbol = 0; symbol < 256; symbol++) {
        int length = symbols->codes[symbol] & 31, code = (int)(symbols->codes[symbol] >> 5);
        for (int i = 0; length && length <= QUICK_BITS && i < 1 << (QUICK_BITS - length); i++)
            symbols->quick[(code << (QUICK_BITS - length)) + i] = (uint16_t)(symbol << 8 | length);
    }
}

/* As an entry of `quick`. A symbol's second code counts as none, since it would not be written back. */
NEVER_INLINE int long_entry(uint64_t bits, const SymbolReader *symbols) {
    const uint8_t *first_symbol = symbols->table.symbols;
    for (uint32_t length = 1, first_code = 0; length <= LONGEST_CODE; length++) {
        uint32_t code = (uint32_t)(bits >> (64 - length)), count = symbols->table.counts[length - 1];
        if (code - first_code < count) {
            int symbol = first_symbol[code - first_code];
            return symbols->codes[symbol] == (code << 5 | length) ? symbol << 8 | (int)length : NO_SYMBOL * 256;
        }
        first_code = 2 * (first_code + count), first_symbol += count;
    }
    return NO_SYMBOL * 256;
}

/* Leaves at least 16 bits to take. */
ALWAYS_INLINE int read_symbol(BitReader *in, const SymbolReader *symbols) {
    refill(in);
    int entry = symbols->quick[in->bits >> (64 - QUICK_BITS)];
    if (__builtin_expect(!entry, 0)) entry = long_entry(in->bits, symbols);
    take_bits(in, entry & 255);
    return entry >> 8;
}

ALWAYS_INLINE int read_value(BitReader *in, int count) {
    int bits = take_bits(in, count), negative = ~(2 * bits >> count) & 1;
    return bits - (-negative & ((1 << count) - 1));
}

/* ---- Blocks: each returns false where the scan cannot be followed ---- */

static bool read_dc(SliceReader *reader, McuBlock block) {
    int unit = 1 << reader->scan->shift;
    if (reader->scan->refines) {
        refill(&reader->in);
        block.coefficients[0] |= (int16_t)(take_bits(&reader->in, 1) * unit);
        return true;
    }
    int count = read_symbol(&reader->in, &reader->dc[block.member]);
    if (count == NO_SYMBOL || count > 15) return false;
    int value = (reader->state.dcs[block.member] += read_value(&reader->in, count)) * unit;
    block.coefficients[0] = (int16_t)value;
    return value == block.coefficients[0];
}

/* Reads the corrections up to the zero after `zeros` more, and returns its place: past the last, if there is none. */
ALWAYS_INLINE int pass_zeros(BitReader *in, const Scan *scan, int16_t *block, uint64_t known, int place, int zeros) {
    uint64_t ahead = UINT64_MAX << place, unknown = ~known & ahead;
    for (int i = zeros; i > 0 && zeros < PLACES; i--) unknown &= unknown - 1;
    uint64_t target = zeros < PLACES ? unknown & -unknown : 0;
    for (known &= ahead & (target - 1); known; known &= known - 1) {
        int16_t *coefficient = block + __builtin_ctzll(known);
        refill(in);
        *coefficient = (int16_t)(*coefficient + (take_bits(in, 1) << scan->shift) * (*coefficient >> 15 | 1));
    }
    return target ? __builtin_ctzll(target) : PLACES;
}

ALWAYS_INLINE bool read_ac(SliceReader *reader, McuBlock block, bool sequential, bool refines) {
    const Scan *scan = reader->scan;
    BitReader bits = reader->in, *in = &bits;
    const SymbolReader *symbols = &reader->ac[block.member];
    uint64_t known = refines ? places_reaching(scan, block.coefficients, 0) : 0;
    int place = max(scan->first, 1), last = sequential ? PLACES - 1 : scan->last, shift = sequential ? 0 : scan->shift;
    int zero_runs = 0, run = 0;
    for (bool in_run = reader->state.end_run; !in_run && place <= last;) {
        int symbol = read_symbol(in, symbols), zeros = symbol >> 4, count = symbol & 15;
        if (symbol == NO_SYMBOL || count + shift > 15 || (refines && count > 1)) return false;
        if (!count && symbol != ZERO_RUN) {
            if (zeros && sequential) return false;
            run = reader->state.end_run = (1 << zeros) + take_bits(in, zeros);
            break;
        }
        int value = read_value(in, count);
        place = refines ? pass_zeros(in, scan, block.coefficients, known, place, zeros) : place + zeros;
        if (count && place > last) return false;
        if (count) block.coefficients[place] = (int16_t)(value * (1 << shift));
        zero_runs = count ? 0 : zero_runs + 1;
        place++;
    }
    if (zero_runs) note(reader, (Event){.kind = QUIRK_ZERO_RUNS, .value = zero_runs});
    if (run && !sequential) note(reader, (Event){.kind = QUIRK_END_RUN, .value = run, .place = place});
    reader->longest_run = max(reader->longest_run, run);
    if (reader->state.end_run && refines) pass_zeros(in, scan, block.coefficients, known, place, PLACES);
    reader->state.end_run -= reader->state.end_run > 0;
    reader->in = bits;
    return true;
}

NEVER_INLINE bool read_all_ac(SliceReader *reader, McuBlock block) { return read_ac(reader, block, true, false); }
NEVER_INLINE bool read_first_ac(SliceReader *reader, McuBlock block) { return read_ac(reader, block, false, false); }
NEVER_INLINE bool refine_ac(SliceReader *reader, McuBlock block) { return read_ac(reader, block, false, true); }

/* Passes restart markers of any number, and their fill bytes. */
static const uint8_t *after_restarts(const uint8_t *at, const uint8_t *end) {
    for (const uint8_t *next = at; next + 1 < end && next[0] == 0xFF; next++)
        if (next[1] >> 3 == 0xD0 >> 3) at = ++next + 1;
    return at;
}

/* What stands for the marker is all up to the right one, if that is near; or wrong ones; or nothing. */
static const uint8_t *end_of_marker(const uint8_t *at, const uint8_t *end, uint8_t expected) {
    for (const uint8_t *next = at; next + 1 < end && next < at + LONGEST_MARKER; next++)
        if (next[0] == 0xFF && next[1] && next[1] != 0xFF) return after_restarts(next[1] == expected ? next : at, end);
    return at;
}

static void read_restart(SliceReader *reader, const McuWalk *walk) {
    BitReader *in = &reader->in;
    int count = (in->count - in->invented) % 8, ones = (1 << count) - 1, padding = take_bits(in, count);
    if (padding != (reader->padding & ones)) {
        reader->padding = padding == ones ? 0xFF : padding;
        note(reader, (Event){.kind = QUIRK_PADDING, .value = reader->padding});
    }
    const uint8_t *start = position_of(in, &count), *end = end_of_marker(start, in->end, restart_marker(walk));
    if (end - start != 2 || end[-1] != restart_marker(walk))
        note(reader, (Event){.kind = QUIRK_MARKER, .value = (int)(end - start), .marker = start});
    *in = (BitReader){.start = end, .next = end, .end = in->end};
    reader->state = (Handover){0};
}

static bool read_mcu(SliceReader *reader, const McuWalk *walk) {
    const Scan *scan = reader->scan;
    McuBlock blocks[MAX_MCU_BLOCKS];
    if (restarts(walk)) read_restart(reader, walk);
    for (int i = 0, count = mcu_blocks(walk, blocks); i < count; i++, reader->block++) {
        if (scan->first == 0 && !read_dc(reader, blocks[i])) return false;
        if (scan->last > 0 && !(scan->first == 0 ? read_all_ac
                                : scan->refines  ? refine_ac
                                                 : read_first_ac)(reader, blocks[i]))
            return false;
    }
    return !has_overrun(&reader->in);
}

/* Only now can the runs be judged, since the usual one depends on the blocks ahead. */
static void append_quirks(Buffer *notes, const SliceReader *reader, McuWalk walk) {
    uint32_t previous = 0, first_mcu = walk.mcu;
    for (size_t at = 0; at < reader->events.size; at += sizeof(Event)) {
        Event event;
        memcpy(&event, reader->events.data + at, sizeof event);
        if (event.kind == QUIRK_END_RUN) {
            while (walk.mcu < first_mcu + event.block) next_mcu(&walk);
            if (usual_end_run(walk, event.place, min(event.value + 1, reader->longest_run)) == event.value) continue;
        }
        append_varint(notes, QUIRK_KINDS * (uint64_t)(event.block - previous) + event.kind);
        append_varint(notes, (uint64_t)event.value);
        if (event.kind == QUIRK_MARKER) append(notes, event.marker, (size_t)event.value);
        previous = event.block;
    }
}

size_t read_slice(ScanCursor *cursor, McuWalk walk, Buffer *notes) {
    if (cursor->stopped) return 0;
    const Scan *scan = walk.scan;
    SliceReader reader = {.in = cursor->in, .state = cursor->state, .scan = scan, .padding = 0xFF};
    int bits_read;
    const uint8_t *start = position_of(&cursor->in, &bits_read);
    append(notes, &(uint8_t){bits_read ? (uint8_t)((0x100 | *start) >> (8 - bits_read)) : 0}, 1);
    for (int i = 0; i < scan->count; i++) {
        append_varint(notes, (uint16_t)cursor->state.dcs[i]);
        start_symbols(&reader.dc[i], scan->dc[i]), start_symbols(&reader.ac[i], scan->ac[i]);
    }
    append_varint(notes, (uint64_t)cursor->state.end_run);

    for (McuWalk at = walk; has_mcu(&at) && !cursor->stopped; next_mcu(&at)) {
        cursor->stopped = !read_mcu(&reader, &at);
        if (!cursor->stopped) cursor->in = reader.in;
    }
    cursor->state = reader.state;
    append_varint(notes, (uint64_t)reader.longest_run);
    append_quirks(notes, &reader, walk);
    notes->failed |= reader.events.failed;
    free(reader.events.data);
    return (size_t)(position_of(&cursor->in, &bits_read) - start);
}
