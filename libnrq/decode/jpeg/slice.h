/* A slice: the bytes of one scan within one band, rebuilt from the coefficients and from notes on whatever the JPEG's
 * writer did that libjpeg would not have (formats/jpeg.md, 4). */
#ifndef NRQ_JPEG_SLICE_H
#define NRQ_JPEG_SLICE_H

#include "image.h"

typedef enum { QUIRK_PADDING, QUIRK_MARKER, QUIRK_ZERO_RUNS, QUIRK_END_RUN, QUIRK_KINDS } QuirkKind;

enum { LONGEST_END_RUN = 32767, ZERO_RUN = 0xF0 };

/* What carries over from the band above. */
typedef struct {
    int bits; /* those of an unfinished byte, behind a 1 */
    int dcs[MAX_COMPONENTS];
    int end_run; /* blocks that an end of band still covers */
} Handover;

/* Whether any of its bytes is FF, which a scan follows with a stuffed zero. */
static inline bool has_ff(uint32_t word) { return word & 0x80808080 & ((word & 0x7F7F7F7F) + 0x01010101); }

/* Each symbol's code above its length, or 0. Of two codes for one symbol, the first counts. */
typedef uint32_t Codes[256];
void assign_codes(Codes codes, HuffmanTable table);

/* A bit for each of the scan's AC places at which the coefficient's size is at least 2^`bit`. */
uint64_t places_reaching(const Scan *scan, const int16_t *block, int bit);

/* How many blocks libjpeg would cover with an end of band that starts in the walk's block at `place`, up to `most`. */
int usual_end_run(McuWalk walk, int place, int most);

/* Fills all `size` bytes, or returns false. */
bool write_slice(McuWalk walk, nrq_bytes notes, uint8_t *bytes, size_t size);

#endif
