#include "rans_writer.h"

enum { FIRST_ROOM = 1 << 12 };

void rans_put(RansWriter *writer, int start, int share, int precision) {
    if (writer->count == writer->room) {
        size_t room = 2 * writer->room + FIRST_ROOM;
        RansSymbol *grown = realloc(writer->symbols, room * sizeof *grown);
        writer->failed |= !grown;
        if (!grown) return;
        writer->symbols = grown, writer->room = room;
    }
    writer->symbols[writer->count++] = (RansSymbol){(uint16_t)start, (uint16_t)share, (uint16_t)precision};
}

/* Moves the state's lowest bytes to just before `*first`, if there is room. */
static void shift_out(uint64_t *state, int bytes, uint8_t *stream, int64_t *first) {
    if ((*first -= bytes) >= 0) memcpy(stream + *first, state, (size_t)bytes);
    *state >>= 8 * bytes;
}

int64_t rans_finish(const RansWriter *writer, uint8_t *stream, int64_t capacity) {
    uint64_t state = 0;
    int64_t first = capacity;
    for (size_t i = writer->count; i-- > 0;) {
        RansSymbol symbol = writer->symbols[i];
        if (state >> (RANS_FLOOR_BITS + 32 - symbol.precision) >= symbol.share)
            shift_out(&state, RANS_WORD, stream, &first);
        state = (state / symbol.share << symbol.precision) + state % symbol.share + symbol.start;
    }
    while (state >> 8 * (RANS_WORD - 1)) shift_out(&state, RANS_WORD, stream, &first);
    shift_out(&state, (bit_length((uint32_t)state) + 7) / 8, stream, &first);
    if (first < 0 || writer->failed) return -1;
    memmove(stream, stream + first, (size_t)(capacity - first));
    return capacity - first;
}
