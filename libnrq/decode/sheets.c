/* Finds and decodes a codebook's sheets (formats/references.md, "Sheets"). */
#include "sheets.h"

#include <stdlib.h>

#include "container.h"

enum { PACKED_SHEET = 0 }; /* the first byte of a sheet that is not a .nrq file */

static const char PREFIX[] = "sheet.";
enum { PREFIX_LENGTH = sizeof PREFIX - 1, NAME_LENGTH = PREFIX_LENGTH + 2 };

/* A sheet whose header has been read. */
typedef struct {
    nrq_frame_info info;
    nrq_decoder *decoder; /* NULL for a packed one */
    nrq_bytes packed;
} CodedSheet;

bool is_sheet(const Array *array) {
    return array->name_length >= PREFIX_LENGTH && !memcmp(array->name, PREFIX, PREFIX_LENGTH);
}

static nrq_error open_packed(CodedSheet *coded, Reader reader) {
    uint64_t width = read_varint(&reader), height = read_varint(&reader);
    bool is_known = take_sample_format(&coded->info, read_byte(&reader));
    if (reader.failed || !is_known || !width || !height || width > MAX_SHEET_SIDE || height > MAX_SHEET_SIDE)
        return NRQ_ERROR_CODEBOOK;
    coded->info.width = (uint32_t)width, coded->info.height = (uint32_t)height;
    coded->packed = read_rest(&reader);
    return NRQ_OK;
}

/* Left packed, the file cannot lead to another codebook. */
static nrq_error open_file(CodedSheet *coded, nrq_bytes file, const char *base_id) {
    nrq_error error = nrq_decoder_open(&coded->decoder, file.data, file.size, &(nrq_settings){.leave_packed = true});
    if (error) return error;
    const nrq_decoder *decoder = coded->decoder;
    coded->info = decoder->frames[0].info;
    bool is_exact = decoder->method_id == METHOD_LOSSLESS && !decoder->info.needs_codebook;
    bool is_lossy = decoder->method_id == METHOD_MIXTURE && !strcmp(decoder->info.codebook_id, base_id);
    bool fits = coded->info.width <= MAX_SHEET_SIDE && coded->info.height <= MAX_SHEET_SIDE;
    return (is_exact || is_lossy) && fits && decoder->section_count == 1 ? NRQ_OK : NRQ_ERROR_CODEBOOK;
}

/* Whatever comes of it, the caller closes the decoder. */
static nrq_error open_sheet(CodedSheet *coded, const Array *array, const char *base_id) {
    *coded = (CodedSheet){0};
    if (array->type != U8 || array->dimensions != 1) return NRQ_ERROR_CODEBOOK;
    nrq_bytes bytes = {array->elements, (size_t)array->shape[0]};
    Reader reader = reader_of(bytes);
    return read_byte(&reader) == PACKED_SHEET ? open_packed(coded, reader) : open_file(coded, bytes, base_id);
}

/* Whatever is wrong with a sheet is wrong with its codebook. */
static nrq_error blame(Arrays *arrays, const Array *array, nrq_error error) {
    return error == NRQ_ERROR_MEMORY ? error : blame_array(arrays, array);
}

static bool has_number(const Array *array, int number) {
    const char *digits = array->name + PREFIX_LENGTH;
    return array->name_length == NAME_LENGTH && digits[0] == '0' + number / 10 && digits[1] == '0' + number % 10;
}

nrq_error survey_sheets(Arrays *arrays, const char *base_id, Cost *cost) {
    *cost = (Cost){0};
    int count = 0;
    for (const Array *array = arrays->list; array < arrays->list + arrays->count; array++) {
        if (!is_sheet(array)) continue;
        if (count == MAX_SHEETS || !has_number(array, count++)) return blame_array(arrays, array);
        CodedSheet coded;
        nrq_error error = open_sheet(&coded, array, base_id);
        nrq_decoder_close(coded.decoder);
        cost->pixels += (uint64_t)coded.info.width * coded.info.height, cost->work += padded_samples(&coded.info);
        if (error || cost->work > MAX_SHEET_WORK) return blame(arrays, array, error);
    }
    return NRQ_OK;
}

static bool are_within_depth(const uint8_t *samples, size_t size, int bytes, uint32_t depth) {
    for (size_t i = 0; depth % 8 && i < size; i += bytes)
        if (load_sample(samples + i, bytes) >> depth) return false;
    return true;
}

static nrq_error unpack_samples(Pixels *pixels, size_t size, const CodedSheet *coded) {
    Unpacked content;
    nrq_error error = unpack(&content, coded->packed, (nrq_bytes){0}, size);
    pixels->data = content.memory;
    if (error || content.bytes.size != size) return error ? error : NRQ_ERROR_CODEBOOK;
    if (!content.memory) {
        if (!(pixels->data = malloc(size))) return NRQ_ERROR_MEMORY;
        memcpy(pixels->data, content.bytes.data, size);
    }
    return are_within_depth(pixels->data, size, pixels->sample_bytes, coded->info.depth) ? NRQ_OK : NRQ_ERROR_CODEBOOK;
}

static nrq_error decode_sheet(Sheet *sheet, const CodedSheet *coded, const nrq_codebook *base) {
    const nrq_frame_info *info = &coded->info;
    *sheet = (Sheet){
        .width = (int32_t)info->width,
        .height = (int32_t)info->height,
        .depth = (int32_t)info->depth,
        .colours = info->colour,
        .channels = (int32_t)info->channels,
        .pixels = packed_pixels(NULL, (int)info->width, (int)info->channels, sample_bytes(info)),
    };
    size_t size = (size_t)sheet->pixels.row_stride * info->height;
    if (!coded->decoder) return unpack_samples(&sheet->pixels, size, coded);
    nrq_error error = coded->decoder->info.needs_codebook ? nrq_decoder_use_codebook(coded->decoder, base) : NRQ_OK;
    if (error) return error;
    if (!(sheet->pixels.data = malloc(size))) return NRQ_ERROR_MEMORY;
    return nrq_decode(coded->decoder, &(nrq_request){.pixels = sheet->pixels.data, .size = size});
}

nrq_error decode_sheets(Sheets *sheets, Arrays *arrays, const char *base_id, const nrq_codebook *base) {
    for (const Array *array = arrays->list; array < arrays->list + arrays->count; array++) {
        if (!is_sheet(array)) continue;
        CodedSheet coded;
        nrq_error error = open_sheet(&coded, array, base_id);
        if (!error) error = decode_sheet(&sheets->list[sheets->count++], &coded, base);
        nrq_decoder_close(coded.decoder);
        if (error) return blame(arrays, array, error);
    }
    return NRQ_OK;
}

void free_sheets(Sheets *sheets) {
    for (int i = 0; i < sheets->count; i++) free(sheets->list[i].pixels.data);
}
