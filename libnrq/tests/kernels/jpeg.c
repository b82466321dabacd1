/* The check of `jpeg`, whose one kernel codes a whole band in either direction. */
#include "common/jpeg/band.h"
#include "decode/codebook.h"
#include "trial.h"

typedef struct {
    BandKernel *band;
} Table;

static const JpegModel *builtin_model(void) {
    static nrq_bytes file;
    static nrq_codebook *codebook;
    if (!codebook) file = load_file(JPEG_CODEBOOK), REQUIRE(!nrq_codebook_open(&codebook, file.data, file.size));
    return codebook->jpeg;
}

/* A codebook may hold any weights, so stretches of them are overwritten. */
static JpegModel *draw_model(Trial *trial) {
    JpegModel *model = allocate_aligned(sizeof *model);
    REQUIRE(model);
    *model = *builtin_model();
    for (int edits = pick(trial, 0, 1) * pick(trial, 1, 16); edits; edits--) {
        bool in_banks = pick(trial, 0, 7);
        uint8_t *weights = in_banks ? (uint8_t *)model->banks : (uint8_t *)model->halvings;
        int total = (int)((in_banks ? sizeof model->banks : sizeof model->halvings) / sizeof(int16_t));
        int count = pick(trial, 1, total / 8), start = pick(trial, 0, total - count);
        memcpy(weights + start * sizeof(int16_t), DRAW(trial, int16_t, count, INT16_MIN, INT16_MAX),
               count * sizeof(int16_t));
    }
    return model;
}

static int count_of(const Component *component) { return component->columns * component->rows * PLACES; }

/* Only a large band has blocks that do not teach. */
static Band draw_band(Trial *trial) {
    Band band = {.count = pick(trial, 1, MAX_COMPONENTS)};
    int most = pick(trial, 0, 2) ? 3 : 12, columns = pick(trial, 1, most), rows = pick(trial, 1, most);
    for (Component *component = band.components; component < band.components + band.count; component++) {
        int factors = most > 3 ? 2 : 4, largest = (1 << pick(trial, 1, 15)) - 1;
        component->across = pick(trial, 1, factors), component->down = pick(trial, 1, factors);
        component->columns = columns * component->across, component->rows = rows * component->down;
        component->picture_columns = component->columns - pick(trial, 0, component->across - 1);
        component->picture_rows = component->rows - pick(trial, 0, component->down - 1);
        memcpy(component->steps, DRAW(trial, uint8_t, PLACES, 1, UINT8_MAX), PLACES);
        component->blocks = (Coefficients *)DRAW(trial, int16_t, count_of(component), -largest, largest);
        for (int block = 0; block < component->columns * component->rows; block++)
            for (int place = pick(trial, 1, PLACES); place < PLACES; place++) component->blocks[block][place] = 0;
    }
    return band;
}

static Band with_new_blocks(Trial *trial, Band band) {
    for (int i = 0; i < band.count; i++)
        band.components[i].blocks = (Coefficients *)OUTPUT(trial, int16_t, count_of(&band.components[i]));
    return band;
}

static nrq_bytes encode(Trial *trial, const JpegModel *model, const Band *band) {
    size_t room = 1 << 10;
    BandCoder coder = {.model = model};
    for (int i = 0; i < band->count; i++) {
        Adaptation *adaptation = &coder.adaptations[i];
        adaptation->rugged = !pick(trial, 0, 3);
        adaptation->period = pick(trial, 1, 16), adaptation->rate = pick(trial, 0, 63);
        room += (size_t)32 * count_of(&band->components[i]);
    }
    uint8_t *stream = OUTPUT(trial, uint8_t, room);
    coder.range = lossless_encoder(stream, room);
    REQUIRE(!((const Table *)trial->table)->band(&coder, band));
    size_t size = lossless_finish(&coder.range);
    REQUIRE(size <= room);
    return (nrq_bytes){stream, size};
}

static bool decodes(const Trial *trial, const JpegModel *model, nrq_bytes stream, const Band *band) {
    for (int i = 0; i < band->count; i++)
        memset(band->components[i].blocks, 0, count_of(&band->components[i]) * sizeof(int16_t));
    BandCoder coder = {.model = model, .range = lossless_decoder(stream.data, stream.size)};
    REQUIRE(!((const Table *)trial->table)->band(&coder, band));
    return !coder.range.damaged;
}

/* Encoding, decoding, which is timed, and decoding what no encoder wrote. */
static void check_band(Trial *trial) {
    JpegModel *model = draw_model(trial);
    Band source = draw_band(trial), decoded = with_new_blocks(trial, source), spoilt = with_new_blocks(trial, source);
    nrq_bytes stream = encode(trial, model, &source);
    TIMED(trial, REQUIRE(decodes(trial, model, stream, &decoded)));
    for (int i = 0; i < source.count; i++)
        REQUIRE(!memcmp(source.components[i].blocks, decoded.components[i].blocks,
                        count_of(&source.components[i]) * sizeof(int16_t)));
    *OUTPUT(trial, bool, 1) =
        decodes(trial, model, (nrq_bytes){stream.data + stream.size / 2, stream.size / 2}, &spoilt);
    free_aligned(model);
}

static void fill_table(void *table, bool simd) { *(Table *)table = (Table){jpeg_band_kernel(simd)}; }

static const Check CHECKS[] = {CHECK_OF(Table, band, 20)};

const Suite JPEG_SUITE = {"jpeg", sizeof(Table), fill_table, CHECKS, COUNT(CHECKS)};
