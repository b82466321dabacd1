/* The syntax of the range-coded form, for both directions. */
#include "adaptive.h"
#include "cpu.h"

typedef struct {
    RangeCoder *coder;
    int64_t *costs, charged;
} Stream;

static void charge(Stream *stream, int part) {
    int64_t told = range_tell(stream->coder);
    stream->costs[part] += told - stream->charged;
    stream->charged = told;
}

static void paint_edge_block(Plane *plane, Node node, const Cell *leaf) {
    int32_t prediction[CELL_PIXELS];
    int32_t sums[CELL_PIXELS] = {0};
    uint8_t pixels[CELL_PIXELS];
    predict_cell(plane, leaf->kind, leaf->border, prediction);
    for (int stage = 0; stage < leaf->stages; stage++) {
        const int8_t *codeword = codeword_of(plane, leaf->kind, leaf->addresses[stage]);
        for (int i = 0; i < CELL_PIXELS; i++) sums[i] += codeword[i] * (1 << leaf->gains[stage]);
    }
    for (int i = 0; i < CELL_PIXELS; i++)
        pixels[i] = grey_of(prediction[i] + (int64_t)plane->step * sums[i], PIXEL_ONE);
    paint_cell(&plane->canvas, node, pixels);
}

void edge_cvq_place(Plane *plane, Node node, const Context *context, const Cell *leaf) {
    for (int y = 0; y < node_height(&plane->canvas, node); y++)
        for (int x = 0; x < node_width(&plane->canvas, node); x++)
            cell_at(plane, node)[(ptrdiff_t)y * plane->canvas.columns + x] = *leaf;
    if (leaf->kind == LOW_ACTIVITY)
        paint_flat(&plane->canvas, node, mean_grey(plane, node, context, leaf->mean));
    else
        paint_edge_block(plane, node, leaf);
}

static void code_edge_block(Plane *plane, Stream *stream, const Context *context, Cell *leaf) {
    leaf->kind = (uint8_t)(1 + range_code_tree(stream->coder, kind_models(plane, context), 2, leaf->kind - 1u));
    charge(stream, PART_CLASSES);
    int stage = 0;
    for (bool more = true; more; stage++) {
        BitModel *gains = gain_models(plane, context, leaf, stage);
        leaf->gains[stage] = (uint8_t)range_code_tree(stream->coder, gains, GAIN_BITS, leaf->gains[stage]);
        leaf->contexts[stage] = address_context(context, stage, leaf->gains[stage]);
        BitModel *addresses = plane->addresses + address_row(plane, leaf, stage);
        leaf->addresses[stage] =
            (int16_t)range_code_tree(stream->coder, addresses, plane->book->depth, (uint32_t)leaf->addresses[stage]);
        more = stage + 1 < MOST_STAGES &&
               range_code_bit(stream->coder, refine_model(plane, context, leaf, stage), stage + 1 < leaf->stages);
    }
    leaf->stages = (uint8_t)stage;
    charge(stream, PART_ADDRESSES);
}

static void code_node(Plane *plane, Stream *stream, Node node) {
    Context context = context_of(plane, node);
    Cell leaf = *cell_at(plane, node);
    bool busy = range_code_bit(stream->coder, split_model(plane, node, &context),
                               leaf.level < node.level || leaf.kind != LOW_ACTIVITY);
    charge(stream, PART_QUADTREE);
    if (busy && node.level > 0) {
        Node child;
        for (int number = 0; number < 4; number++)
            if (child_of(plane, node, number, &child)) code_node(plane, stream, child);
        return;
    }
    leaf.level = (uint8_t)node.level;
    if (busy) {
        border_of(&plane->canvas, node, leaf.border);
        code_edge_block(plane, stream, &context, &leaf);
    } else {
        leaf.mean = range_code_signed(stream->coder, plane->models.mean[node.level][context.activity], leaf.mean);
        charge(stream, PART_MEANS);
    }
    edge_cvq_place(plane, node, &context, &leaf);
}

/* Codes a plane of rows x columns cells. Fills `cells`, which is zeroed, and `pixels`, and adds to costs[PARTS].
 * `addresses` holds the book's priors, and is changed. Only an encoder reads `targets`, which is finite. */
NRQ_PRIVATE void nrq_edge_cvq_code(RangeCoder *coder, const Book *book, BitModel *addresses, int step, Cell *cells,
                                   uint8_t *pixels, int rows, int columns, int64_t *costs, const float *targets) {
    Plane plane = {{pixels, rows, columns}, cells, book, step, .addresses = addresses};
    Stream stream = {coder, costs, range_tell(coder)};
    models_reset((BitModel *)&plane.models, sizeof plane.models / sizeof(BitModel));
    for (int row = 0; row < rows; row += 1 << ROOT_LEVEL) {
        for (int column = 0; column < columns; column += 1 << ROOT_LEVEL) {
            Node root = {row, column, ROOT_LEVEL};
            if (range_is_encoding(coder)) edge_cvq_choose(&plane, root, targets);
            code_node(&plane, &stream, root);
        }
    }
}
