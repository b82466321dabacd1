#include "codebook.h"

#include "common/aligned.h"
#include "common/jpeg/model.h"
#include "common/mixture/model.h"
#include "hashes.h"
#include "sheets.h"

enum { MAX_ARRAYS = 1 << 12, ARRAY_ALIGNMENT = 16 };

static bool is_ascii(nrq_bytes text) {
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] >= 0x80) return false;
    return true;
}

static bool sorts_after(nrq_bytes name, nrq_bytes previous) {
    size_t shared = name.size < previous.size ? name.size : previous.size;
    int order = shared ? memcmp(name.data, previous.data, shared) : 0;
    return order ? order > 0 : name.size > previous.size;
}

/* All but the name. */
static bool read_array(Reader *reader, const uint8_t *file, Array *array) {
    static const uint8_t ELEMENT_BYTES[ELEMENT_TYPES] = {1, 1, 2, 2, 4, 4, 8, 8, 4, 8};
    array->type = read_byte(reader), array->dimensions = read_byte(reader);
    if (array->type >= ELEMENT_TYPES || array->dimensions > MAX_DIMENSIONS) return false;
    uint64_t count = 1;
    bool empty = false;
    for (int i = 0; i < array->dimensions; i++) {
        uint64_t length = read_varint(reader);
        empty |= !length;
        if (length > MAX_CODEBOOK_BYTES || (count *= length ? length : 1) > MAX_CODEBOOK_BYTES) return false;
        array->shape[i] = (int32_t)length;
    }
    while ((reader->next - file) % ARRAY_ALIGNMENT)
        if (read_byte(reader) || reader->failed) return false;
    array->elements = read_bytes(reader, empty ? 0 : count * ELEMENT_BYTES[array->type]).data;
    return !reader->failed;
}

static bool read_arrays(Reader *reader, const uint8_t *file, Array *list, int count) {
    nrq_bytes previous = {0};
    for (Array *array = list; array < list + count; array++) {
        nrq_bytes name = read_string(reader);
        if (!is_ascii(name) || !sorts_after(name, previous) || !read_array(reader, file, array)) return false;
        array->name = (const char *)name.data, array->name_length = name.size;
        previous = name;
    }
    return is_finished(reader);
}

static bool is_base(const Array *array) { return array->name_length == 4 && !memcmp(array->name, "base", 4); }

/* formats/codebook.md, "Base and sheets". */
static nrq_error survey_references(nrq_codebook *codebook) {
    if (!has_references(codebook->method_id)) return NRQ_OK;
    Arrays *arrays = &codebook->arrays;
    for (const Array *array = arrays->list; array < arrays->list + arrays->count; array++) {
        if (codebook->method_id == METHOD_LOSSLESS && !is_sheet(array)) return blame_array(arrays, array);
        if (!is_base(array)) continue;
        if (array->type != U8 || array->dimensions != 1 || array->shape[0] != ID_BYTES)
            return blame_array(arrays, array);
        spell_id(codebook->base_id, array->elements);
    }
    return survey_sheets(arrays, codebook->base_id, &codebook->cost);
}

static nrq_error read_aligned(nrq_codebook *codebook, nrq_bytes file, bool check_hash) {
    Reader reader = reader_of(file);
    nrq_error error = read_signature(&reader, "\x89NRC");
    if (error) return error;
    nrq_bytes id = read_bytes(&reader, ID_BYTES);
    uint8_t hash[SHA256_BYTES];
    if (check_hash) sha256_of((nrq_bytes){reader.next, reader.remaining}, hash);
    if (reader.failed || (check_hash && memcmp(hash, id.data, ID_BYTES))) return NRQ_ERROR_CHECKSUM;
    spell_id(codebook->id, id.data);
    codebook->method_id = read_varint(&reader);
    uint64_t count = read_varint(&reader);
    if (count > MAX_ARRAYS) return NRQ_ERROR_LIMIT;

    Array *list = calloc((size_t)count + 1, sizeof *list);
    if (!list) return NRQ_ERROR_MEMORY;
    codebook->arrays = (Arrays){.list = list, .count = (int)count};
    return read_arrays(&reader, file.data, list, (int)count) ? survey_references(codebook) : NRQ_ERROR_DAMAGED;
}

static nrq_error closed_after(nrq_error error, nrq_codebook **codebook) {
    if (error) nrq_codebook_close(*codebook), *codebook = NULL;
    return error;
}

nrq_error survey_codebook(nrq_codebook **opened, nrq_bytes file, bool check_hash) {
    *opened = NULL;
    if (file.size > MAX_CODEBOOK_BYTES) return NRQ_ERROR_LIMIT;
    nrq_codebook *codebook = *opened = calloc(1, sizeof *codebook);
    if (!codebook) return NRQ_ERROR_MEMORY;
    if (file.size && (uintptr_t)file.data % sizeof(uint64_t)) {
        if (!(codebook->memory = malloc(file.size))) return closed_after(NRQ_ERROR_MEMORY, opened);
        file.data = memcpy(codebook->memory, file.data, file.size);
    }
    return closed_after(read_aligned(codebook, file, check_hash), opened);
}

static nrq_error check_base(nrq_codebook *codebook, const nrq_codebook *base) {
    if (base->id[0] && strcmp(base->id, codebook->base_id)) return NRQ_ERROR_NEEDS_CODEBOOK;
    strcpy(codebook->arrays.fault, "base");
    return base->mixture && !base->base_id[0] && !base->sheets.count ? NRQ_OK : NRQ_ERROR_CODEBOOK;
}

static nrq_error open_mixture(nrq_codebook *codebook, const nrq_codebook *base) {
    codebook->shares_model = base;
    for (const Array *array = codebook->arrays.list; array < codebook->arrays.list + codebook->arrays.count; array++)
        codebook->shares_model &= is_base(array) || is_sheet(array);
    if (codebook->shares_model) return codebook->mixture = base->mixture, NRQ_OK;
    codebook->arrays.base = base ? &base->arrays : NULL;
    return mixture_model_open(&codebook->mixture, &codebook->arrays);
}

/* Undoes `complete_codebook`. */
static void release_content(nrq_codebook *codebook) {
    if (!codebook->shares_model) free_aligned(codebook->mixture);
    free_aligned(codebook->jpeg);
    free_sheets(&codebook->sheets);
    nrq_codebook_close(codebook->base);
    codebook->mixture = NULL, codebook->jpeg = NULL, codebook->sheets.count = 0, codebook->base = NULL;
}

nrq_error complete_codebook(nrq_codebook *codebook, const nrq_codebook *base) {
    nrq_error error = NRQ_OK;
    if (!codebook->base_id[0]) {
        base = NULL;
    } else if (!base) {
        error = nrq_codebook_open_builtin(&codebook->base, codebook->base_id);
        base = codebook->base;
    }
    if (base) error = check_base(codebook, base);
    if (!error && mixture_generation(codebook->method_id)) error = open_mixture(codebook, base);
    if (!error && codebook->method_id == METHOD_JPEG) error = jpeg_model_open(&codebook->jpeg, &codebook->arrays);
    if (!error && has_references(codebook->method_id))
        error = decode_sheets(&codebook->sheets, &codebook->arrays, codebook->base_id, base);
    if (error) release_content(codebook);
    return error;
}

nrq_error read_codebook(nrq_codebook **codebook, nrq_bytes file, bool check_hash, const nrq_codebook *base) {
    nrq_error error = survey_codebook(codebook, file, check_hash);
    return error ? error : closed_after(complete_codebook(*codebook, base), codebook);
}

nrq_error nrq_codebook_open_arrays(nrq_codebook **opened, uint64_t method_id, Arrays *arrays,
                                   const nrq_codebook *base) {
    nrq_codebook *codebook = *opened = calloc(1, sizeof *codebook);
    Array *list = codebook ? calloc((size_t)arrays->count + 1, sizeof *list) : NULL;
    if (!list) return closed_after(NRQ_ERROR_MEMORY, opened);
    for (int i = 0; i < arrays->count; i++) list[i] = arrays->list[i];
    codebook->method_id = method_id, codebook->arrays = (Arrays){.list = list, .count = arrays->count};
    nrq_error error = survey_references(codebook);
    if (!error) error = complete_codebook(codebook, base);
    memcpy(arrays->fault, codebook->arrays.fault, MAX_ARRAY_NAME);
    return closed_after(error, opened);
}

nrq_error nrq_codebook_open_on_base(nrq_codebook **codebook, const void *data, size_t size, const nrq_codebook *base) {
    nrq_error error = read_codebook(codebook, (nrq_bytes){data, size}, true, base);
    if (error || (*codebook)->mixture || (*codebook)->jpeg || (*codebook)->method_id == METHOD_LOSSLESS) return error;
    return closed_after(NRQ_ERROR_METHOD, codebook);
}

nrq_error nrq_codebook_open(nrq_codebook **codebook, const void *data, size_t size) {
    return nrq_codebook_open_on_base(codebook, data, size, NULL);
}

nrq_error nrq_codebook_base_id(char id[ID_TEXT], const void *data, size_t size) {
    nrq_codebook *codebook;
    nrq_error error = survey_codebook(&codebook, (nrq_bytes){data, size}, true);
    strcpy(id, error ? "" : codebook->base_id);
    nrq_codebook_close(codebook);
    return error;
}

const char *nrq_codebook_id(const nrq_codebook *codebook) { return codebook->id; }

void nrq_codebook_close(nrq_codebook *codebook) {
    if (!codebook) return;
    release_content(codebook);
    free((void *)codebook->arrays.list);
    free(codebook->memory);
    free(codebook);
}
