/* Rebuilds a JPEG from a payload (formats/jpeg.md, 1 and 2): its literal bytes go to their places at once, and each
 * band then fills the holes that its slices leave. */
#include "restore.h"

#include "decode/container.h"
#include "decode/hashes.h"
#include "slice.h"

enum { HASH_BYTES = 8, MAX_IMAGES = 256, MAX_BANDS = 1 << 12 };

/* A file pays for what it asks: beyond what comes free, one byte for so many of the JPEG, or for so many blocks. */
enum { FREE_BYTES = 1 << 26, BYTES_PER_BYTE = 1 << 11, FREE_BLOCKS = 1 << 21, BLOCKS_PER_BYTE = 1 << 8 };

/* The frames' headers need not tell the truth, so the user's limit on pixels holds the blocks too. A pixel has up to
 * four components, and the rest is room for padding, thumbnails and gain maps. */
enum { SPARE_BLOCKS = 1 << 18, PIXELS_PER_BLOCK = 8 };

typedef struct {
    size_t start, size; /* in the JPEG */
    nrq_bytes notes;
} Slice;

typedef struct {
    nrq_bytes description, stream;
    int index; /* in its image */
    bool done;
    Slice *slices; /* by scan */
} CodedBand;

struct nrq_jpeg {
    const nrq_decoder *decoder;
    const uint8_t *hash;
    Unpacked recipe;
    uint8_t *file;
    size_t size, placed;
    nrq_bytes literals; /* those not yet placed */
    uint64_t blocks;
    uint32_t band_count;
    CodedBand bands[MAX_BANDS];
};

static bool place_literals(nrq_jpeg *jpeg, uint64_t count) {
    if (count > jpeg->literals.size || count > jpeg->size - jpeg->placed) return false;
    if (!count) return true;
    memcpy(jpeg->file + jpeg->placed, jpeg->literals.data, (size_t)count);
    jpeg->placed += (size_t)count, jpeg->literals.data += count, jpeg->literals.size -= (size_t)count;
    return true;
}

static bool place_slices(nrq_jpeg *jpeg, Reader *recipe, const Image *image, CodedBand *bands) {
    for (int scan = 0; scan < image->scan_count; scan++) {
        if (!place_literals(jpeg, read_varint(recipe))) return false;
        for (CodedBand *band = bands; band < bands + image->bands; band++) {
            uint64_t size = read_varint(recipe);
            if (size > jpeg->size - jpeg->placed) return false;
            band->slices[scan] = (Slice){jpeg->placed, (size_t)size, size ? read_string(recipe) : (nrq_bytes){0}};
            jpeg->placed += (size_t)size;
        }
    }
    return !recipe->failed;
}

static nrq_error check_blocks(const nrq_decoder *decoder, uint64_t blocks) {
    if (blocks > FREE_BLOCKS + (uint64_t)BLOCKS_PER_BYTE * decoder->file_size) return NRQ_ERROR_LIMIT;
    return blocks > SPARE_BLOCKS + decoder->settings.max_pixels / PIXELS_PER_BLOCK ? NRQ_ERROR_TOO_MANY_PIXELS : NRQ_OK;
}

static nrq_error add_image(nrq_jpeg *jpeg, Reader *recipe) {
    Image image;
    nrq_bytes description = {recipe->next, recipe->remaining};
    if (!read_image(recipe, &image)) return NRQ_ERROR_TILE;
    if (jpeg->band_count + image.bands > MAX_BANDS) return NRQ_ERROR_LIMIT;
    CodedBand *bands = jpeg->bands + jpeg->band_count;
    for (int index = 0; index < image.bands; index++, jpeg->band_count++) {
        nrq_error error = check_blocks(jpeg->decoder, jpeg->blocks += band_blocks(&image, index));
        if (error) return error;
        bands[index] = (CodedBand){description, .index = index, .slices = calloc(image.scan_count, sizeof(Slice))};
        if (!bands[index].slices) return NRQ_ERROR_MEMORY;
    }
    return place_slices(jpeg, recipe, &image, bands) ? NRQ_OK : NRQ_ERROR_TILE;
}

static nrq_error follow_recipe(nrq_jpeg *jpeg) {
    Reader recipe = reader_of(jpeg->recipe.bytes);
    jpeg->literals = read_string(&recipe);
    for (int images = 0; recipe.remaining; images++) {
        nrq_error error = images < MAX_IMAGES ? add_image(jpeg, &recipe) : NRQ_ERROR_LIMIT;
        if (error) return error;
    }
    bool whole = !recipe.failed && place_literals(jpeg, jpeg->literals.size) && jpeg->placed == jpeg->size;
    return whole ? NRQ_OK : NRQ_ERROR_TILE;
}

static nrq_error read_payload(nrq_jpeg *jpeg, nrq_bytes payload) {
    const nrq_decoder *decoder = jpeg->decoder;
    Reader reader = reader_of(payload);
    uint64_t size = read_varint(&reader), most = FREE_BYTES + (uint64_t)BYTES_PER_BYTE * decoder->file_size;
    jpeg->hash = read_bytes(&reader, HASH_BYTES).data;
    nrq_bytes recipe = read_string(&reader);
    if (reader.failed || !size) return NRQ_ERROR_TILE;
    if (size > most || size > INT32_MAX) return NRQ_ERROR_LIMIT;
    jpeg->size = (size_t)size;
    nrq_bytes dictionary = {decoder->codebook->jpeg->dictionary, DICTIONARY_BYTES};
    nrq_error error = unpack(&jpeg->recipe, recipe, dictionary, jpeg->size + FREE_BYTES);
    if (error) return error;
    jpeg->file = calloc(jpeg->size, 1);
    error = jpeg->file ? follow_recipe(jpeg) : NRQ_ERROR_MEMORY;
    for (uint32_t band = 0; band < jpeg->band_count; band++)
        jpeg->bands[band].stream = band + 1 < jpeg->band_count ? read_string(&reader) : read_rest(&reader);
    return error ? error : is_finished(&reader) ? NRQ_OK : NRQ_ERROR_TILE;
}

nrq_error nrq_jpeg_open(nrq_jpeg **opened, const nrq_decoder *decoder) {
    *opened = NULL;
    if (!decoder->info.is_jpeg) return NRQ_ERROR_ARGUMENT;
    if (decoder->info.needs_codebook) return NRQ_ERROR_NEEDS_CODEBOOK;
    nrq_jpeg *jpeg = calloc(1, sizeof *jpeg);
    if (!jpeg) return NRQ_ERROR_MEMORY;
    jpeg->decoder = decoder;
    nrq_error error = read_payload(jpeg, decoder->frames[0].payloads[0]);
    if (error) nrq_jpeg_close(jpeg);
    *opened = error ? NULL : jpeg;
    return error;
}

uint32_t nrq_jpeg_bands(const nrq_jpeg *jpeg) { return jpeg->band_count; }

nrq_error nrq_jpeg_decode_band(nrq_jpeg *jpeg, uint32_t number) {
    if (number >= jpeg->band_count) return NRQ_ERROR_ARGUMENT;
    CodedBand *coded = &jpeg->bands[number];
    if (coded->done) return NRQ_OK;
    Image image;
    Reader description = reader_of(coded->description);
    read_image(&description, &image);
    Coefficients *blocks = calloc(band_blocks(&image, coded->index), sizeof *blocks);
    if (!blocks) return NRQ_ERROR_MEMORY;
    Band band = band_of(&image, coded->index, blocks);
    BandCoder coder = {.model = jpeg->decoder->codebook->jpeg,
                       .range = lossless_decoder(coded->stream.data, coded->stream.size)};
    nrq_error error = jpeg_band_kernel(!jpeg->decoder->settings.portable)(&coder, &band);
    lossless_finish(&coder.range);
    if (!error && coder.range.damaged) error = NRQ_ERROR_TILE;
    for (int scan = 0; scan < image.scan_count && !error; scan++) {
        Slice slice = coded->slices[scan];
        McuWalk walk = walk_mcus(&image, &image.scans[scan], &band, coded->index);
        if (slice.size && !write_slice(walk, slice.notes, jpeg->file + slice.start, slice.size)) error = NRQ_ERROR_TILE;
    }
    free(blocks);
    coded->done = !error;
    return error;
}

nrq_error nrq_jpeg_finish(nrq_jpeg *jpeg, nrq_bytes *file) {
    *file = (nrq_bytes){0};
    for (uint32_t band = 0; band < jpeg->band_count; band++) {
        nrq_error error = nrq_jpeg_decode_band(jpeg, band);
        if (error) return error;
    }
    uint8_t hash[SHA256_BYTES];
    sha256_of((nrq_bytes){jpeg->file, jpeg->size}, hash);
    if (memcmp(hash, jpeg->hash, HASH_BYTES)) return NRQ_ERROR_NOT_RESTORED;
    *file = (nrq_bytes){jpeg->file, jpeg->size};
    return NRQ_OK;
}

void nrq_jpeg_close(nrq_jpeg *jpeg) {
    if (!jpeg) return;
    for (uint32_t band = 0; band < jpeg->band_count; band++) free(jpeg->bands[band].slices);
    free(jpeg->recipe.memory);
    free(jpeg->file);
    free(jpeg);
}

void nrq_jpeg_so_far(const nrq_jpeg *jpeg, nrq_bytes *file) { *file = (nrq_bytes){jpeg->file, jpeg->size}; }

size_t nrq_jpeg_band_start(const nrq_jpeg *jpeg, uint32_t band) { return jpeg->bands[band].slices[0].start; }
