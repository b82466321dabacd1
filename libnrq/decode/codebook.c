#include "codebook.h"

#include "common/aligned.h"
#include "common/jpeg/model.h"
#include "common/mixture/model.h"
#include "hashes.h"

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

nrq_error nrq_codebook_open_arrays(nrq_codebook **opened, uint64_t method_id, Arrays *arrays) {
    nrq_codebook *codebook = calloc(1, sizeof *codebook);
    nrq_error error = codebook ? NRQ_OK : NRQ_ERROR_MEMORY;
    if (codebook) codebook->method_id = method_id;
    if (codebook && mixture_generation(method_id)) error = mixture_model_open(&codebook->mixture, arrays);
    if (codebook && method_id == METHOD_JPEG) error = jpeg_model_open(&codebook->jpeg, arrays);
    if (!error) error = read_sheets(codebook, arrays);
    if (error) nrq_codebook_close(codebook);
    *opened = error ? NULL : codebook;
    return error;
}

static nrq_error read_aligned(nrq_codebook **codebook, nrq_bytes file, bool check_hash) {
    Reader reader = reader_of(file);
    nrq_error error = read_signature(&reader, "\x89NRC");
    if (error) return error;
    nrq_bytes id = read_bytes(&reader, ID_BYTES);
    uint8_t hash[SHA256_BYTES];
    if (check_hash) sha256_of((nrq_bytes){reader.next, reader.remaining}, hash);
    if (reader.failed || (check_hash && memcmp(hash, id.data, ID_BYTES))) return NRQ_ERROR_CHECKSUM;
    uint64_t method_id = read_varint(&reader), count = read_varint(&reader);
    if (count > MAX_ARRAYS) return NRQ_ERROR_LIMIT;

    Array *list = calloc((size_t)count + 1, sizeof *list);
    if (!list) return NRQ_ERROR_MEMORY;
    Arrays arrays = {.list = list, .count = (int)count};
    bool valid = read_arrays(&reader, file.data, list, arrays.count);
    error = valid ? nrq_codebook_open_arrays(codebook, method_id, &arrays) : NRQ_ERROR_DAMAGED;
    if (!error) spell_id((*codebook)->id, id.data);
    free(list);
    return error;
}

nrq_error read_codebook(nrq_codebook **codebook, nrq_bytes file, bool check_hash) {
    *codebook = NULL;
    if (file.size > MAX_CODEBOOK_BYTES) return NRQ_ERROR_LIMIT;
    if (!file.size || (uintptr_t)file.data % sizeof(uint64_t) == 0) return read_aligned(codebook, file, check_hash);
    void *copy = malloc(file.size);
    if (!copy) return NRQ_ERROR_MEMORY;
    nrq_error error = read_aligned(codebook, (nrq_bytes){memcpy(copy, file.data, file.size), file.size}, check_hash);
    if (error)
        free(copy);
    else
        (*codebook)->memory = copy;
    return error;
}

nrq_error nrq_codebook_open(nrq_codebook **codebook, const void *data, size_t size) {
    nrq_error error = read_codebook(codebook, (nrq_bytes){data, size}, true);
    if (error || (*codebook)->mixture || (*codebook)->jpeg) return error;
    nrq_codebook_close(*codebook);
    *codebook = NULL;
    return NRQ_ERROR_METHOD;
}

const char *nrq_codebook_id(const nrq_codebook *codebook) { return codebook->id; }

void nrq_codebook_close(nrq_codebook *codebook) {
    if (!codebook) return;
    free_aligned(codebook->mixture);
    free_aligned(codebook->jpeg);
    free_sheets(&codebook->sheets);
    free(codebook->memory);
    free(codebook);
}
