/* Opens a file: its header, checksum and sections (formats/container.md). */
#include "container.h"

#include <stdlib.h>
#include <string.h>

#include "hashes.h"

enum { MAX_FRAMES = 1 << 16, MAX_SECTIONS = MAX_FRAMES + 256, DEFAULT_MAX_PIXELS = 1 << 28 };

/* By ID. */
static const Method METHODS[] = {
    [METHOD_MIXTURE_V1] = {"mixture", TAKES_COLOUR, 1024, CODEBOOK_ALWAYS},
    [METHOD_LOSSLESS_V1] = {"lossless", TAKES_CHANNELS, 1024, CODEBOOK_NEVER},
    {"nrq-cvq", TAKES_PLANE, 1024, CODEBOOK_OPTIONAL},
    {"ncp-vq", TAKES_PLANE, 1024, CODEBOOK_OPTIONAL},
    {"edge-cvq", TAKES_PLANE, 768, CODEBOOK_ALWAYS},
    {"wavelet", TAKES_PLANE, 1024, CODEBOOK_NEVER},
    {"wuvq", TAKES_PLANE, 1024, CODEBOOK_ALWAYS},
    {"vdwuvq", TAKES_PLANE, 1024, CODEBOOK_ALWAYS},
    {"wuba", TAKES_PLANE, 1024, CODEBOOK_ALWAYS},
    {"wupic", TAKES_PLANE, 1024, CODEBOOK_ALWAYS},
    {"wutc", TAKES_PLANE, 1024, CODEBOOK_ALWAYS},
    [METHOD_JPEG] = {"jpeg", TAKES_CHANNELS, 65536, CODEBOOK_ALWAYS},
    [METHOD_MIXTURE] = {"mixture", TAKES_COLOUR, 1024, CODEBOOK_ALWAYS},
    [METHOD_LOSSLESS] = {"lossless", TAKES_CHANNELS, 1024, CODEBOOK_OPTIONAL},
};

/* Leaves `reader` with the sections and nothing more. */
static nrq_error read_header(nrq_decoder *decoder, nrq_bytes file, Reader *reader) {
    *reader = reader_of(file);
    nrq_error error = read_signature(reader, "\x89NRQ");
    if (error) return error;
    uint32_t checksum;
    if (reader->remaining < sizeof checksum) return NRQ_ERROR_CHECKSUM;
    reader->remaining -= sizeof checksum, file.size -= sizeof checksum;
    memcpy(&checksum, file.data + file.size, sizeof checksum);
    if (checksum != crc32_of(file)) return NRQ_ERROR_CHECKSUM;

    uint64_t coding = read_varint(reader);
    bool has_codebook = coding % 2;
    nrq_bytes id = read_bytes(reader, has_codebook ? ID_BYTES : 0);
    decoder->method_id = coding / 2;
    if (reader->failed || !decoder->method_id) return NRQ_ERROR_DAMAGED;
    if (decoder->method_id >= sizeof METHODS / sizeof *METHODS) return NRQ_ERROR_TOO_NEW;
    const Method *method = &METHODS[decoder->method_id];
    if (method->codebook == (has_codebook ? CODEBOOK_NEVER : CODEBOOK_ALWAYS)) return NRQ_ERROR_DAMAGED;
    if (has_codebook) spell_id(decoder->info.codebook_id, id.data);
    decoder->info.method = method->name;
    decoder->info.needs_codebook = has_codebook;
    decoder->info.is_jpeg = decoder->method_id == METHOD_JPEG;
    return NRQ_OK;
}

static bool is_known(uint64_t type) { return type <= SECTION_CODEBOOK || (type < SECTION_TYPES && type % 2 == 0); }

/* Counts the frames, and finds the bodies of the sections that may occur only once. */
static nrq_error survey_sections(nrq_decoder *decoder, Reader reader, nrq_bytes bodies[SECTION_TYPES]) {
    uint32_t *frames = &decoder->info.frames;
    for (; reader.remaining; decoder->section_count++) {
        if (decoder->section_count == MAX_SECTIONS) return NRQ_ERROR_LIMIT;
        uint64_t type = read_varint(&reader);
        nrq_bytes body = read_string(&reader);
        if (reader.failed) return NRQ_ERROR_DAMAGED;
        if (type == SECTION_FRAME) {
            ++*frames;
        } else if (is_known(type)) {
            if (bodies[type].data) return NRQ_ERROR_DAMAGED;
            bodies[type] = body;
        } else if (type % 2) {
            return NRQ_ERROR_TOO_NEW;
        }
    }
    return !*frames ? NRQ_ERROR_DAMAGED : *frames > MAX_FRAMES ? NRQ_ERROR_LIMIT : NRQ_OK;
}

static void find_frames(Reader reader, Frame *frames, nrq_bytes *pages) {
    while (reader.remaining) {
        uint64_t type = read_varint(&reader);
        nrq_bytes body = read_string(&reader);
        if (type == SECTION_FRAME) frames++->body = reader_of(body);
        if (type == SECTION_PAGES && !pages->data) *pages = body;
    }
}

static bool suits(const nrq_decoder *decoder, const nrq_codebook *codebook) {
    return codebook->method_id == decoder->method_id ||
           (decoder->method_id == METHOD_MIXTURE && codebook->method_id == METHOD_MIXTURE_V1) ||
           (decoder->method_id == METHOD_LOSSLESS && codebook->method_id == METHOD_MIXTURE);
}

static void adopt(nrq_decoder *decoder, const nrq_codebook *codebook) {
    decoder->codebook = codebook;
    decoder->info.needs_codebook = false, decoder->info.base_id[0] = 0;
}

/* With no `base`, it takes a built-in one. */
static nrq_error complete_embedded(nrq_decoder *decoder, const nrq_codebook *base) {
    nrq_error error = complete_codebook(decoder->embedded, base);
    if (!error) adopt(decoder, decoder->embedded);
    return error;
}

/* If its base is not built in, the rest waits for nrq_decoder_use_codebook. */
static nrq_error read_embedded(nrq_decoder *decoder, nrq_bytes body) {
    Unpacked *content = &decoder->sections[SECTION_CODEBOOK];
    nrq_error error = unpack(content, body, (nrq_bytes){0}, MAX_CODEBOOK_BYTES);
    if (!error) error = survey_codebook(&decoder->embedded, content->bytes, true);
    if (error) return error == NRQ_ERROR_NOT_NRQ ? NRQ_ERROR_DAMAGED : error;
    const nrq_codebook *embedded = decoder->embedded;
    if (strcmp(embedded->id, decoder->info.codebook_id) || !suits(decoder, embedded)) return NRQ_ERROR_DAMAGED;
    if ((error = spend(&decoder->allowed, embedded->cost))) return error;
    memcpy(decoder->info.base_id, embedded->base_id, ID_TEXT);
    error = complete_embedded(decoder, NULL);
    return error == NRQ_ERROR_NEEDS_CODEBOOK ? NRQ_OK : error;
}

static nrq_error read_file(nrq_decoder *decoder, nrq_bytes file) {
    Reader sections;
    nrq_bytes bodies[SECTION_TYPES] = {{0}};
    nrq_error error = read_header(decoder, file, &sections);
    if (!error) error = survey_sections(decoder, sections, bodies);
    if (error) return error;

    decoder->frames = calloc(decoder->info.frames, sizeof *decoder->frames);
    if (!decoder->frames) return NRQ_ERROR_MEMORY;
    nrq_bytes pages = {0};
    find_frames(sections, decoder->frames, &pages);
    error = read_frames(decoder, &METHODS[decoder->method_id]);
    if (error) return error;

    if (bodies[SECTION_PLAYS].data) {
        Reader plays = reader_of(bodies[SECTION_PLAYS]);
        decoder->info.plays = read_varint(&plays);
        if (!is_finished(&plays)) return NRQ_ERROR_DAMAGED;
    }
    if (decoder->settings.leave_packed) return NRQ_OK;
    error = read_metadata(decoder, bodies);
    if (!error && pages.data) error = read_pages(decoder, pages);
    return error || !bodies[SECTION_CODEBOOK].data ? error : read_embedded(decoder, bodies[SECTION_CODEBOOK]);
}

nrq_error nrq_decoder_open(nrq_decoder **opened, const void *data, size_t size, const nrq_settings *settings) {
    nrq_decoder *decoder = *opened = calloc(1, sizeof *decoder);
    if (!decoder) return NRQ_ERROR_MEMORY;
    decoder->file_size = size;
    if (settings) decoder->settings = *settings;
    if (!decoder->settings.max_pixels) decoder->settings.max_pixels = DEFAULT_MAX_PIXELS;
    nrq_error error = read_file(decoder, (nrq_bytes){data, size});
    if (error) nrq_decoder_close(decoder), *opened = NULL;
    return error;
}

nrq_error nrq_decoder_use_codebook(nrq_decoder *decoder, const nrq_codebook *codebook) {
    if (codebook && decoder->info.base_id[0]) return complete_embedded(decoder, codebook);
    if (!codebook || (codebook->id[0] && strcmp(codebook->id, decoder->info.codebook_id)))
        return NRQ_ERROR_NEEDS_CODEBOOK;
    if (!suits(decoder, codebook)) return NRQ_ERROR_DAMAGED;
    adopt(decoder, codebook);
    return NRQ_OK;
}

void nrq_decoder_close(nrq_decoder *decoder) {
    if (!decoder) return;
    nrq_codebook_close(decoder->embedded);
    for (int type = 0; type < SECTION_TYPES; type++) free(decoder->sections[type].memory);
    free(decoder->payloads);
    free(decoder->frames);
    free(decoder);
}

const nrq_info *nrq_decoder_info(const nrq_decoder *decoder) { return &decoder->info; }

const nrq_frame_info *nrq_decoder_frame(const nrq_decoder *decoder, uint32_t frame) {
    return frame < decoder->info.frames ? &decoder->frames[frame].info : NULL;
}
