/* Recompresses one JPEG picture, band by band. Python finds its scans and describes them. Bands must be read in order,
 * and may then be encoded on any threads. */
#include <math.h>

#include "decode/codebook.h"
#include "scan_reader.h"

typedef struct {
    Image image;
    ScanCursor cursors[MAX_SCANS];
    Buffer notes[MAX_SCANS];
    size_t sizes[MAX_SCANS];
} JpegReader;

NRQ_PRIVATE void nrq_jpeg_close_reader(JpegReader *reader) {
    for (int i = 0; reader && i < MAX_SCANS; i++) free(reader->notes[i].data);
    free(reader);
}

/* `spans` has the start and the end, within `file`, of each scan's entropy-coded bytes. All must outlive the reader. */
NRQ_PRIVATE nrq_error nrq_jpeg_open_reader(JpegReader **opened, const uint8_t *description, size_t size,
                                           const uint8_t *file, const size_t (*spans)[2]) {
    JpegReader *reader = calloc(1, sizeof *reader);
    if (!reader) return NRQ_ERROR_MEMORY;
    Reader fields = reader_of((nrq_bytes){description, size});
    if (!read_image(&fields, &reader->image)) {
        free(reader);
        return NRQ_ERROR_DAMAGED;
    }
    for (int i = 0; i < reader->image.scan_count; i++)
        reader->cursors[i].in =
            (BitReader){.start = file + spans[i][0], .next = file + spans[i][0], .end = file + spans[i][1]};
    *opened = reader;
    return NRQ_OK;
}

NRQ_PRIVATE size_t nrq_jpeg_band_blocks(const JpegReader *reader, int index) {
    return band_blocks(&reader->image, index);
}

/* `blocks` must be zeros. */
NRQ_PRIVATE nrq_error nrq_jpeg_read_band(JpegReader *reader, int index, Coefficients *blocks) {
    const Image *image = &reader->image;
    Band band = band_of(image, index, blocks);
    for (int i = 0; i < image->scan_count; i++) {
        reader->notes[i].size = 0;
        reader->sizes[i] =
            read_slice(&reader->cursors[i], walk_mcus(image, &image->scans[i], &band, index), &reader->notes[i]);
        if (reader->notes[i].failed) return NRQ_ERROR_MEMORY;
    }
    return NRQ_OK;
}

/* Of the band read last: returns the size of one scan's slice, and gives its notes. */
NRQ_PRIVATE size_t nrq_jpeg_slice(const JpegReader *reader, int scan, nrq_bytes *notes) {
    *notes = (nrq_bytes){reader->notes[scan].data, reader->notes[scan].size};
    return reader->sizes[scan];
}

enum { PLACES_TRIED = 14, SIZES = 48, BLOCKS_TRIED = 4096 };
enum { SMOOTH_RATE = 13, RUGGED_RATE = 63, RUGGED_PERIOD = 3 }; /* the network has met few rugged pictures */
enum { SPARSE = 4 }; /* coefficients to a block, below which learning from every block takes little time */

/* A component is rugged if the sizes of its lowest frequencies stray from a smooth histogram by more than chance, as
 * they do in a picture that was compressed before, or drawn. Learning each size's odds then pays for the time that it
 * takes. */
static Adaptation choose_adaptation(const Component *component, int period) {
    int counts[PLACES_TRIED][SIZES + 1] = {{0}}, blocks = component->rows * component->columns, tried = 0, nonzero = 0;
    for (int block = 0; block < blocks; block += 1 + blocks / BLOCKS_TRIED, tried++)
        for (int i = 0; i < PLACES_TRIED; i++) counts[i][min(abs(component->blocks[block][1 + i]), SIZES)]++;
    float stray = 0;
    for (int i = 0; i < PLACES_TRIED; i++) {
        nonzero += tried - counts[i][0];
        for (int size = 2; size + 1 < SIZES; size++) {
            const int *count = &counts[i][size];
            float smooth = sqrtf(((float)count[-1] + 1) * ((float)count[1] + 1)), own = (float)count[0] + 1;
            stray += fmaxf(fabsf(own - smooth) - 2 * sqrtf(own + smooth) - 0.15f * smooth, 0);
        }
    }
    if (stray <= 0.01f * (float)nonzero) return (Adaptation){false, period, SMOOTH_RATE};
    return (Adaptation){true, nonzero < SPARSE * tried ? 1 : min(period, RUGGED_PERIOD), RUGGED_RATE};
}

/* `size` is the room in `stream`, and becomes the stream's length, or more if it did not fit. `examples` may be NULL.
 */
NRQ_PRIVATE nrq_error nrq_jpeg_encode_band(const JpegReader *reader, int index, Coefficients *blocks,
                                           const nrq_codebook *codebook, int lesson_period, bool simd, uint8_t *stream,
                                           size_t *size, Example *examples) {
    Band band = band_of(&reader->image, index, blocks);
    BandCoder coder = {.model = codebook->jpeg, .range = lossless_encoder(stream, *size), .examples = examples};
    for (int i = 0; i < band.count; i++) coder.adaptations[i] = choose_adaptation(&band.components[i], lesson_period);
    nrq_error error = jpeg_band_kernel(simd)(&coder, &band);
    *size = lossless_finish(&coder.range);
    return error;
}
