/* Huffman coding as in ITU-T T.81, F.1.2 and G.1.2. */
#include "slice.h"

enum { LENGTH_BITS = 5, CORRECTIONS_HELD = 937 /* by libjpeg, before it ends a run */ };

typedef struct {
    uint8_t *next, *end;
    uint64_t bits;
    int count; /* of bits that wait */
} BitWriter;

typedef struct {
    BitWriter out;
    Handover state;
    int longest_run, padding;
    Reader quirks;
    uint64_t block, next_quirk; /* the next quirk is QUIRK_KINDS * its block + its kind */
    Codes dc[MAX_COMPONENTS], ac[MAX_COMPONENTS];
} SliceWriter;

void assign_codes(Codes codes, HuffmanTable table) {
    memset(codes, 0, sizeof(Codes));
    for (uint32_t length = 1, code = 0; table.counts && length <= LONGEST_CODE; length++, code *= 2)
        for (int i = 0; i < table.counts[length - 1]; i++, code++, table.symbols++)
            if (!codes[*table.symbols]) codes[*table.symbols] = code << LENGTH_BITS | length;
}

uint64_t places_reaching(const Scan *scan, const int16_t *block, int bit) {
    uint64_t places = places_above(block, (uint16_t)((1 << bit) - 1));
    return places & UINT64_MAX << max(scan->first, 1) & UINT64_MAX >> (PLACES - 1 - scan->last);
}

static uint64_t known_places(const Scan *scan, const int16_t *block) {
    return scan->refines ? places_reaching(scan, block, scan->shift + 1) : 0;
}

int usual_end_run(McuWalk walk, int place, int most) {
    const Component *component = &walk.band->components[walk.scan->components[0]];
    int run = 1, corrections =
                     __builtin_popcountll(known_places(walk.scan, block_at(component, walk.column, walk.row)) >> place);
    for (next_mcu(&walk); run < most && corrections <= CORRECTIONS_HELD && has_mcu(&walk) && !restarts(&walk);
         next_mcu(&walk), run++) {
        const int16_t *block = block_at(component, walk.column, walk.row);
        uint64_t known = known_places(walk.scan, block);
        if (places_reaching(walk.scan, block, walk.scan->shift) != known) break;
        corrections += __builtin_popcountll(known);
    }
    return run;
}

ALWAYS_INLINE void put_byte(BitWriter *out, uint8_t byte) {
    if (out->next < out->end) *out->next++ = byte;
}

ALWAYS_INLINE void flush_bytes(BitWriter *out) {
    for (; out->count >= 8; out->count -= 8) {
        uint8_t byte = (uint8_t)(out->bits >> (out->count - 8));
        put_byte(out, byte);
        if (byte == 0xFF) put_byte(out, 0);
    }
}

/* Up to 32 bits, with nothing above them. */
ALWAYS_INLINE void put_bits(BitWriter *out, uint32_t bits, int count) {
    out->bits = out->bits << count | bits;
    if ((out->count += count) < 32) return;
    uint32_t word = __builtin_bswap32((uint32_t)(out->bits >> (out->count - 32)));
    if (__builtin_expect(has_ff(word) || out->end - out->next < 4, 0)) {
        flush_bytes(out);
        return;
    }
    memcpy(out->next, &word, sizeof word);
    out->next += sizeof word, out->count -= 32;
}

/* A symbol, and then the low `count` bits of `extra`. */
ALWAYS_INLINE void put_symbol(BitWriter *out, const Codes codes, int symbol, int extra, int count) {
    uint32_t entry = count < 16 ? codes[symbol] : 0;
    if (__builtin_expect(entry != 0, 1))
        put_bits(out, entry >> LENGTH_BITS << count | ((uint32_t)extra & ((1u << count) - 1)),
                 (int)(entry & 31) + count);
    else
        flush_bytes(out), out->end = out->next; /* a symbol with no code: nothing more is written */
}

/* A run of zeros and the value that ends it, by its size and sign. */
ALWAYS_INLINE void put_value(BitWriter *out, const Codes codes, int run, int size, int sign_mask) {
    int count = bit_length((uint32_t)size);
    put_symbol(out, codes, run << 4 | count, size ^ sign_mask, count);
}

static void find_next_quirk(SliceWriter *writer) {
    writer->next_quirk =
        writer->quirks.remaining ? QUIRK_KINDS * writer->block + read_varint(&writer->quirks) : UINT64_MAX;
}

static bool has_quirk(const SliceWriter *writer, QuirkKind kind) {
    return writer->next_quirk == QUIRK_KINDS * writer->block + kind;
}

/* The number that a quirk gives here, or else `usual`. */
ALWAYS_INLINE int quirk_or(SliceWriter *writer, QuirkKind kind, int usual) {
    if (!has_quirk(writer, kind)) return usual;
    int value = (int)(read_varint(&writer->quirks) & LONGEST_END_RUN);
    find_next_quirk(writer);
    return value;
}

static void write_restart(SliceWriter *writer, const McuWalk *walk) {
    BitWriter *out = &writer->out;
    int missing = -out->count & 7;
    writer->padding = quirk_or(writer, QUIRK_PADDING, writer->padding);
    put_bits(out, (uint32_t)writer->padding & ((1u << missing) - 1), missing);
    flush_bytes(out);
    nrq_bytes marker = {(uint8_t[]){0xFF, restart_marker(walk)}, 2};
    if (has_quirk(writer, QUIRK_MARKER)) marker = read_string(&writer->quirks), find_next_quirk(writer);
    for (size_t i = 0; i < marker.size; i++) put_byte(out, marker.data[i]);
    writer->state = (Handover){0};
}

static void write_dc(SliceWriter *writer, const Scan *scan, McuBlock block) {
    BitWriter *out = &writer->out;
    int value = block.coefficients[0] >> scan->shift, change = value - writer->state.dcs[block.member];
    writer->state.dcs[block.member] = value;
    if (scan->refines)
        put_bits(out, value & 1, 1);
    else
        put_value(out, writer->dc[block.member], 0, abs(change), change >> 31);
}

/* One more bit of each coefficient that earlier scans have made known, from `first` to before `end`. */
ALWAYS_INLINE void write_corrections(BitWriter *out, const int16_t *block, uint64_t known, int shift, int first,
                                     int end) {
    for (known &= UINT64_MAX << first & UINT64_MAX >> (PLACES - end); known; known &= known - 1)
        put_bits(out, abs(block[__builtin_ctzll(known)]) >> shift & 1, 1);
}

/* Sixteen zeros, or as many as are left. Returns the place after them. */
ALWAYS_INLINE int write_zero_run(BitWriter *out, const Codes codes, const Scan *scan, const int16_t *block,
                                 uint64_t known, int place) {
    int end = place;
    for (int zeros = 0; zeros < 16 && end <= scan->last; end++) zeros += !(known >> end & 1);
    put_symbol(out, codes, ZERO_RUN, 0, 0);
    write_corrections(out, block, known, scan->shift, place, end);
    return end;
}

/* Returns the place after the last coefficient that this scan makes known. */
ALWAYS_INLINE int write_fresh(BitWriter *writer, const Codes codes, const Scan *scan, const int16_t *block,
                              uint64_t known, int shift) {
    BitWriter copy = *writer, *out = &copy; /* the bytes written cannot alias a copy, so it stays in registers */
    int place = max(scan->first, 1);
    for (uint64_t fresh = places_reaching(scan, block, shift) & ~known; fresh; fresh &= fresh - 1) {
        int next = __builtin_ctzll(fresh), zeros = next - place;
        for (uint64_t passed = known & UINT64_MAX << place & ~(UINT64_MAX << next); passed; passed &= passed - 1)
            zeros--;
        for (; __builtin_expect(zeros >= 16, 0); zeros -= 16)
            place = write_zero_run(out, codes, scan, block, known, place);
        put_value(out, codes, zeros, abs(block[next]) >> shift, block[next] >> 15);
        write_corrections(out, block, known, shift, place, next);
        place = next + 1;
    }
    *writer = copy;
    return place;
}

/* Most scans send whole coefficients. */
NEVER_INLINE int write_whole(BitWriter *out, const Codes codes, const Scan *scan, const int16_t *block) {
    return write_fresh(out, codes, scan, block, 0, 0);
}

NEVER_INLINE int write_partly(BitWriter *out, const Codes codes, const Scan *scan, const int16_t *block,
                              uint64_t known) {
    return write_fresh(out, codes, scan, block, known, scan->shift);
}

static void write_ac(SliceWriter *writer, const McuWalk *walk, McuBlock block) {
    BitWriter *out = &writer->out;
    const Scan *scan = walk->scan;
    const uint32_t *codes = writer->ac[block.member];
    uint64_t known = known_places(scan, block.coefficients);
    int place = scan->first;
    if (!writer->state.end_run) {
        place = known || scan->shift ? write_partly(out, codes, scan, block.coefficients, known)
                                     : write_whole(out, codes, scan, block.coefficients);
        for (int idle = quirk_or(writer, QUIRK_ZERO_RUNS, 0); idle > 0 && place <= scan->last; idle--)
            place = write_zero_run(out, codes, scan, block.coefficients, known, place);
        if (place > scan->last) return;
        int run = quirk_or(writer, QUIRK_END_RUN, 0);
        if (!run) run = scan->first ? usual_end_run(*walk, place, writer->longest_run) : 1;
        put_symbol(out, codes, floor_log2((uint32_t)run) << 4, run, floor_log2((uint32_t)run));
        writer->state.end_run = run;
    }
    writer->state.end_run--;
    write_corrections(out, block.coefficients, known, scan->shift, place, scan->last + 1);
}

static bool are_quirks(Reader quirks) {
    while (quirks.remaining) {
        bool is_marker = read_varint(&quirks) % QUIRK_KINDS == QUIRK_MARKER;
        uint64_t value = read_varint(&quirks);
        if (is_marker) read_bytes(&quirks, value);
    }
    return !quirks.failed;
}

bool write_slice(McuWalk walk, nrq_bytes notes, uint8_t *bytes, size_t size) {
    const Scan *scan = walk.scan;
    SliceWriter writer = {.out = {.next = bytes, .end = bytes + size}, .padding = 0xFF, .quirks = reader_of(notes)};
    writer.out.bits = read_byte(&writer.quirks);
    writer.out.count = max(bit_length((uint32_t)writer.out.bits) - 1, 0);
    for (int i = 0; i < scan->count; i++) {
        writer.state.dcs[i] = (int16_t)read_varint(&writer.quirks);
        assign_codes(writer.dc[i], scan->dc[i]), assign_codes(writer.ac[i], scan->ac[i]);
    }
    writer.state.end_run = (int)(read_varint(&writer.quirks) & LONGEST_END_RUN);
    writer.longest_run = (int)(read_varint(&writer.quirks) & LONGEST_END_RUN);
    if (!are_quirks(writer.quirks)) return false;
    find_next_quirk(&writer);
    for (; has_mcu(&walk) && writer.out.next < writer.out.end; next_mcu(&walk)) {
        McuBlock blocks[MAX_MCU_BLOCKS];
        if (restarts(&walk)) write_restart(&writer, &walk);
        for (int i = 0, count = mcu_blocks(&walk, blocks); i < count; i++, writer.block++) {
            if (scan->first == 0) write_dc(&writer, scan, blocks[i]);
            if (scan->last > 0) write_ac(&writer, &walk, blocks[i]);
        }
    }
    flush_bytes(&writer.out);
    return writer.out.next == bytes + size;
}
