/* Checks a codebook's arrays (formats/mixture.md, 3), and derives the tables that every tile uses. */
#include "model.h"

#include "common/aligned.h"

enum { MAX_GAIN = 4095, MAX_SIGNATURE = 255 };

/* The arrays that hold a part for each shape, end to end. */
typedef enum {
    REDUCTION,
    PREDICTION,
    GAIN,
    ROTATION,
    SCAN,
    ODDS,
    ODDS_BIAS,
    HINT,
    HINT_BIAS,
    SEED,
    SEED_BIAS,
    SET_ARRAYS
} SetArray;

static int part_size(SetArray array, const ClassSet *set, Block wide) {
    const int sizes[SET_ARRAYS] = {
        [REDUCTION] = set->rank * 4 * (wide.width + wide.height),
        [PREDICTION] = set->classes * set->head * set->rank,
        [GAIN] = set->classes * set->head,
        [ROTATION] = set->classes * set->head * set->head,
        [SCAN] = (set->classes + 1) * coded_area(wide),
        [ODDS] = set->classes * FEATURES,
        [ODDS_BIAS] = set->classes,
        [HINT] = set->classes * (FEATURES + SOURCE_FEATURES),
        [HINT_BIAS] = set->classes,
        [SEED] = FEATURES,
        [SEED_BIAS] = set->classes,
    };
    return sizes[array];
}

/* The bits that a valid element may have set. All these limits are one below a power of two. */
static uint16_t allowed_bits(SetArray array, Block wide) {
    if (array == SCAN) return (uint16_t)((BANDS - 1) << 10 | (coded_height(wide) - 1) << 5 | (coded_width(wide) - 1));
    return array == GAIN ? MAX_GAIN : UINT16_MAX;
}

static bool has_only(uint16_t allowed, const uint16_t *values, int count) {
    uint16_t all = 0;
    for (int i = 0; i < count; i++) all |= values[i];
    return !(all & ~allowed);
}

static bool find_parts(Arrays *arrays, const char *kind, const Bank *bank, SetArray array, const void *parts[SHAPES]) {
    static const struct {
        char name[12];
        ElementType type;
    } FORMS[SET_ARRAYS] = {{"reduction", I8},  {"prediction", I8}, {"gain", I16},      {"rotation", I8},
                           {"scan", U16},      {"odds", I8},       {"odds_bias", I16}, {"hint", I8},
                           {"hint_bias", I16}, {"seed", I8},       {"seed_bias", I16}};
    int total = 0, element_bytes = FORMS[array].type == I8 ? 1 : 2;
    for (int shape = 0; shape < SHAPES; shape++) total += part_size(array, &bank->sets[shape], WIDE_BLOCKS[shape]);
    const char *next = find_array(arrays, kind, FORMS[array].name, FORMS[array].type, (int[]){total, 0});
    if (!next) return false;
    for (int shape = 0; shape < SHAPES; shape++) {
        int size = part_size(array, &bank->sets[shape], WIDE_BLOCKS[shape]);
        parts[shape] = next;
        next += size * element_bytes;
        if (element_bytes == 2 && !has_only(allowed_bits(array, WIDE_BLOCKS[shape]), parts[shape], size)) return false;
    }
    return true;
}

static void locate_head(const ClassSet *set, Block wide, Head *head) {
    const uint16_t *scan = scan_of(set, wide, set->classes);
    for (int transposed = 0; transposed < 2; transposed++)
        for (int i = 0; i < set->head; i++) {
            head->offsets[transposed][i] = (uint16_t)scan_offset(scan[i], transposed, CODED_SIDE);
            head->rows[transposed] = max(head->rows[transposed], scan_row(scan[i], transposed) + 1);
        }
}

/* Takes room for `padded` numbers, which are zeros so far. */
static const int16_t *widen(int16_t **room, const int8_t *values, int count, int padded) {
    int16_t *words = *room;
    for (int i = 0; i < count; i++) words[i] = values[i];
    *room += padded;
    return words;
}

static bool load_sets(Arrays *arrays, const char *kind, Bank *bank) {
    const void *parts[SET_ARRAYS][SHAPES];
    for (SetArray array = 0; array < SET_ARRAYS; array++)
        if (!find_parts(arrays, kind, bank, array, parts[array])) return false;
    int16_t *room = bank->widened;
    for (int shape = 0; shape < SHAPES; shape++) {
        ClassSet *set = &bank->sets[shape];
        int reduction = part_size(REDUCTION, set, WIDE_BLOCKS[shape]);
        const int16_t *odds_bias = parts[ODDS_BIAS][shape];
        set->reduction = widen(&room, parts[REDUCTION][shape], reduction, reduction);
        set->prediction = parts[PREDICTION][shape];
        set->gain = parts[GAIN][shape];
        set->rotation = parts[ROTATION][shape];
        set->scan = parts[SCAN][shape];
        set->odds = widen(&room, parts[ODDS][shape], set->classes * FEATURES, round_up(set->classes, 8) * FEATURES);
        for (int i = 0; i < MAX_CHOICES; i++) set->odds_bias[i] = i < set->classes ? odds_bias[i] : NO_CHANCE;
        set->hint = parts[HINT][shape];
        set->hint_bias = parts[HINT_BIAS][shape];
        set->seed = widen(&room, parts[SEED][shape], FEATURES, FEATURES);
        set->seed_bias = parts[SEED_BIAS][shape];
        locate_head(set, WIDE_BLOCKS[shape], &set->places);
    }
    return true;
}

static bool are_signatures(const int16_t *values, int count) {
    bool valid = true;
    for (int i = 0; i < count; i++) valid &= abs(values[i]) <= MAX_SIGNATURE;
    return valid;
}

static bool are_cumulative(const uint16_t *ends) {
    int faults = 0;
    for (int row = 0; row < LEVEL_CONTEXTS; row++, ends += LEVEL_SYMBOLS) {
        faults += !ends[0] || ends[LEVEL_SYMBOLS - 1] != 1 << LEVEL_PRECISION;
        for (int i = 1; i < LEVEL_SYMBOLS; i++) faults += ends[i] <= ends[i - 1];
    }
    return !faults;
}

static bool load_bank(Arrays *arrays, const char *kind, int max_head, int rank, Bank *bank) {
    const uint8_t *classes = find_array(arrays, kind, "classes", U8, (int[]){SHAPES, 0});
    if (!classes) return false;
    int signatures = 1;
    for (int shape = 0; shape < SHAPES; shape++) {
        ClassSet *set = &bank->sets[shape];
        *set = (ClassSet){.classes = classes[shape],
                          .head = min(area(WIDE_BLOCKS[shape]), max_head),
                          .rank = rank,
                          .first_signature = signatures};
        if (!set->classes || set->classes % 4 || choice_count(set, WIDE_BLOCKS[shape]) > MAX_CHOICES) return false;
        signatures += 2 * set->classes;
    }
    bank->signatures = find_array(arrays, kind, "signatures", I16, (int[]){signatures, SIGNATURE, 0});
    if (!bank->signatures || !are_signatures(bank->signatures, signatures * SIGNATURE)) return false;
    bank->level_ends = find_array(arrays, kind, "level_ends", U16, (int[]){LEVEL_CONTEXTS, LEVEL_SYMBOLS, 0});
    if (!bank->level_ends || !are_cumulative(bank->level_ends)) return false;
    bank->priors = find_array(arrays, kind, "priors", U16, (int[]){FLAG_COUNT, 0});
    if (!bank->priors) return false;
    bank->filters = find_array(arrays, kind, "filters", I8, (int[]){FILTER_CLASSES, FILTER_INPUTS, PATCH, 0});
    return bank->filters && load_sets(arrays, kind, bank);
}

/* 1024 sqrt(2) cos(angle pi / 128), rounded. */
static int cosine(int angle) {
    static const int16_t QUARTER_TURN[65] = {
        1448, 1448, 1446, 1444, 1441, 1437, 1432, 1427, 1420, 1413, 1405, 1396, 1386, 1375, 1364, 1351, 1338,
        1324, 1309, 1294, 1277, 1260, 1242, 1223, 1204, 1184, 1163, 1142, 1119, 1097, 1073, 1049, 1024, 999,
        973,  946,  919,  891,  863,  834,  805,  775,  745,  714,  683,  651,  619,  587,  554,  521,  488,
        454,  420,  386,  352,  317,  283,  248,  212,  177,  142,  107,  71,   36,   0};
    angle %= 256;
    if (angle > 128) angle = 256 - angle;
    return angle > 64 ? -QUARTER_TURN[128 - angle] : QUARTER_TURN[angle];
}

/* C_n of formats/mixture.md, 1. */
static void tabulate_cosines(Model *model) {
    int16_t *next = model->cosine_tables;
    for (int side = CELL, size = 0; side <= ROOT; side *= 2, size++) {
        int16_t *forms[COSINE_FORMS];
        for (int i = 0; i < COSINE_FORMS; i++, next += side * side) model->cosines[size][i] = forms[i] = next;
        for (int frequency = 0; frequency < side; frequency++)
            for (int x = 0; x < side; x++) {
                int swapped = (frequency & ~3) | (frequency & 1) << 1 | (frequency & 2) >> 1;
                int16_t value = (int16_t)(frequency ? cosine((2 * x + 1) * frequency * ROOT / side) : 1024);
                forms[BY_FREQUENCY][frequency * side + x] = forms[BY_POSITION][x * side + frequency] = value;
                forms[BY_PARITY][x * side + swapped] = value;
            }
    }
}

static void tabulate_levels(Model *model) {
    for (int mean = 0; mean <= MAX_MEAN; mean++)
        model->mean_offsets[mean] = (uint16_t)(level_context(mean, 0, false) * LEVEL_SYMBOLS);
    for (int state = 0; state < STATES; state++)
        for (int level = 0; level <= ESCAPE_LEVEL; level++)
            model->transitions[state * LEVEL_SYMBOLS + level] = transition_of(state, level);
    for (int place = 0, stretch = 0; place < MAX_CODED; place++) {
        stretch += place == STRETCH_ENDS[stretch];
        uint16_t offset = (uint16_t)(stretch * ZONE_CONTEXTS * LEVEL_SYMBOLS);
        model->stretches[place] = (Stretch){offset, offset, (uint32_t)STRETCH_RATES[stretch]};
        if (place >= 2) model->stretches[place - 2].ahead = offset;
    }
}

nrq_error mixture_model_open(Model **opened, Arrays *arrays) {
    Model *model = allocate_aligned(sizeof *model);
    if (!model) return NRQ_ERROR_MEMORY;
    if (!load_bank(arrays, "luma", MAX_HEAD, MAX_RANK, &model->luma) ||
        !load_bank(arrays, "chroma", MAX_HEAD / 2, MAX_RANK / 2, &model->chroma)) {
        free_aligned(model);
        return NRQ_ERROR_CODEBOOK;
    }
    tabulate_cosines(model);
    tabulate_levels(model);
    *opened = model;
    return NRQ_OK;
}
