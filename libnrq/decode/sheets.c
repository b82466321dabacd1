/* Decodes a codebook's sheets (formats/references.md). */
#include <stdlib.h>

#include "container.h"

static nrq_error decode_sheet(nrq_decoder *decoder, const nrq_codebook *codebook, Sheet *sheet) {
    const nrq_frame_info *info = &decoder->frames[0].info;
    if (decoder->info.frames != 1 || info->width > MAX_SHEET_SIDE || info->height > MAX_SHEET_SIDE)
        return NRQ_ERROR_CODEBOOK;
    int bytes = info->depth > 8 ? 2 : 1, pixel = bytes * (int)info->channels;
    nrq_request request = {.size = (size_t)info->width * info->height * pixel};
    if (!(request.pixels = malloc(request.size))) return NRQ_ERROR_MEMORY;
    *sheet = (Sheet){(int32_t)info->width,    (int32_t)info->height,
                     (int32_t)info->depth,    info->colour,
                     (int32_t)info->channels, {request.pixels, (int64_t)info->width * pixel, pixel, bytes, bytes}};
    decoder->codebook = codebook, decoder->info.needs_codebook = false;
    return nrq_decode(decoder, &request);
}

nrq_error read_sheets(nrq_codebook *codebook, Arrays *arrays) {
    Sheets sheets = {0};
    nrq_error error = NRQ_OK;
    for (const Array *array = arrays->list; array < arrays->list + arrays->count && !error; array++) {
        if (array->name_length < 6 || memcmp(array->name, "sheet.", 6)) continue;
        nrq_decoder *decoder;
        error = nrq_decoder_open(&decoder, array->elements, (size_t)array->shape[0], NULL);
        if (!error) error = decode_sheet(decoder, codebook, &sheets.list[sheets.count++]);
        nrq_decoder_close(decoder);
    }
    codebook->sheets = sheets;
    return error;
}

void free_sheets(Sheets *sheets) {
    for (int i = 0; i < sheets->count; i++) free(sheets->list[i].pixels.data);
}
