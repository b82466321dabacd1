/* The input is a .nrqc file; or else edits to a codebook, and then a .nrq file to decode with it. That is the codebook
 * of `jpeg` if the file is, the one with sheets if the file names that, or else one of `mixture`. Even the smallest of
 * those is too long for libFuzzer to mutate well. */
#include "decode/hashes.h"
#include "harness.h"

enum { MAGIC_START = 0x89, HASHED_FROM = ID_OFFSET + ID_BYTES, MAX_EDITS = 16, MAX_LANDMARKS = 64 };
enum { FILL, NOISE, EXTREMES, CUT, EDIT_KINDS };

typedef struct {
    uint8_t landmark; /* MAGIC_START ends the edits */
    uint8_t kind, offset_bits, length_bits;
    uint16_t offset, value;
} Edit;

typedef struct {
    nrq_bytes bytes;
    size_t landmarks[MAX_LANDMARKS]; /* where the header and each array start, and then the end */
    int landmark_count;
} Original;

static Original mixture, jpeg, sheets;

static Original surveyed(nrq_bytes bytes) {
    Original original = {bytes, .landmark_count = 1};
    for (size_t i = 1; i + 7 < bytes.size; i++) {
        const uint8_t *name = bytes.data + i;
        if (memcmp(name, "luma.", 5) && memcmp(name, "chroma.", 7) && memcmp(name, "table.", 6) &&
            memcmp(name, "sheet.", 6))
            continue;
        REQUIRE(original.landmark_count + 1 < MAX_LANDMARKS);
        original.landmarks[original.landmark_count++] = i - 1;
    }
    REQUIRE(original.landmark_count > 1);
    original.landmarks[original.landmark_count] = bytes.size;
    return original;
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    static nrq_bytes file;
    static nrq_decoder *decoder;
    file = load_file("formats/golden/mixture-extreme-codebook.nrq");
    REQUIRE(!nrq_decoder_open(&decoder, file.data, file.size, NULL));
    mixture = surveyed(decoder->sections[SECTION_CODEBOOK].bytes);
    jpeg = surveyed(load_file(JPEG_CODEBOOK));
    sheets = surveyed(load_file(SHEETS_CODEBOOK));
    open_known_codebooks();
    return 0;
}

/* Offsets and lengths are spread by their logarithms, so that an array's header is hit as well as all its elements. */
static void apply_edit(Edit edit, const Original *original, uint8_t *codebook, size_t *size) {
    int landmark = edit.landmark % original->landmark_count;
    size_t start = original->landmarks[landmark], end = original->landmarks[landmark + 1];
    start += ((size_t)edit.offset << edit.offset_bits % 18 >> 16) % (end - start);
    size_t length = (size_t)1 << edit.length_bits % 18;
    uint64_t random = edit.value;
    int kind = edit.kind % EDIT_KINDS;
    if (kind == CUT) *size = start;
    for (size_t i = start; kind != CUT && i < end && i < start + length; i++)
        codebook[i] = (uint8_t)(kind == FILL    ? (uint32_t)edit.value >> i % 2 * 8
                                : kind == NOISE ? random_below(&random, 256)
                                                : INT8_MAX + random_below(&random, 2));
}

static void decode_with(const nrq_codebook *codebook, const uint8_t *id, const uint8_t *data, size_t size) {
    uint8_t *file = copy_of(data, size);
    if (names_codebook_of(file, size, METHOD_MIXTURE) || names_codebook_of(file, size, METHOD_MIXTURE_V1) ||
        names_codebook_of(file, size, METHOD_LOSSLESS) || names_codebook_of(file, size, METHOD_JPEG))
        memcpy(file + CODING_OFFSET + 1, id, ID_BYTES);
    exercise_file(file, size, codebook);
    free(file);
}

/* A codebook at an odd address takes another path than an aligned one. */
static void exercise_codebook(nrq_bytes content, bool misaligned, const uint8_t *file, size_t file_size) {
    uint8_t *memory = allocate(content.size + misaligned), *data = memory + misaligned;
    memcpy(data, content.data, content.size);
    if (content.size >= HASHED_FROM) {
        uint8_t hash[SHA256_BYTES];
        sha256_of((nrq_bytes){data + HASHED_FROM, content.size - HASHED_FROM}, hash);
        memcpy(data + ID_OFFSET, hash, ID_BYTES);
    }
    nrq_codebook *codebook;
    char base_id[17] = "";
    nrq_codebook_base_id(base_id, data, content.size);
    nrq_error error = nrq_codebook_open_on_base(&codebook, data, content.size, known_codebook(base_id));
    REQUIRE(!error == !!codebook);
    REQUIRE(error ? error != NRQ_ERROR_CHECKSUM || content.size < HASHED_FROM
                  : strlen(nrq_codebook_id(codebook)) == 16);
    if (!error) decode_with(codebook, data + ID_OFFSET, file, file_size);
    nrq_codebook_close(codebook);
    free(memory);
}

static const Original *original_for(const uint8_t *file, size_t size) {
    if (names_codebook_of(file, size, METHOD_JPEG)) return &jpeg;
    bool has_room = size > CODING_OFFSET + ID_BYTES;
    return has_room && !memcmp(file + CODING_OFFSET + 1, sheets.bytes.data + ID_OFFSET, ID_BYTES) ? &sheets : &mixture;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size >= 4 && !memcmp(data, "\x89NRC", 4)) {
        exercise_codebook((nrq_bytes){data, size}, size % 2, NULL, 0);
        return 0;
    }
    Edit edits[MAX_EDITS];
    int count = 0;
    for (; count < MAX_EDITS && size >= sizeof(Edit) && data[0] != MAGIC_START;
         data += sizeof(Edit), size -= sizeof(Edit))
        memcpy(&edits[count++], data, sizeof(Edit));
    const Original *original = original_for(data, size);
    uint8_t *edited = copy_of(original->bytes.data, original->bytes.size);
    size_t edited_size = original->bytes.size;
    for (int i = 0; i < count; i++) apply_edit(edits[i], original, edited, &edited_size);
    exercise_codebook((nrq_bytes){edited, edited_size}, size % 2, data, size);
    free(edited);
    return 0;
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

/* Half of all mutations put a new edit in front. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed) {
    uint64_t random = seed;
    if (random_below(&random, 2) || size + sizeof(Edit) > room) return LLVMFuzzerMutate(data, size, room);
    memmove(data + sizeof(Edit), data, size);
    for (size_t i = 0; i < sizeof(Edit); i++) data[i] = (uint8_t)random_below(&random, 256);
    return size + sizeof(Edit);
}
