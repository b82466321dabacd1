/* Parsing of a quadtree's pointerless code, in which each flag decides what the next one means. */
#include <stddef.h>
#include <stdint.h>

#include "cpu.h"

typedef struct {
    const uint8_t *flags;
    ptrdiff_t available, used;
    ptrdiff_t rows, columns;
    bool flag_smallest;
    uint8_t *levels, *busy;
} Parser;

static bool parse_node(Parser *parser, ptrdiff_t row, ptrdiff_t column, int level) {
    if (row >= parser->rows || column >= parser->columns) return true;
    bool flag = false;
    if (level > 0 || parser->flag_smallest) {
        if (parser->used == parser->available) return false;
        flag = parser->flags[parser->used++];
    }
    ptrdiff_t side = (ptrdiff_t)1 << level, half = side / 2;
    if (flag && level > 0) {
        for (int child = 0; child < 4; child++)
            if (!parse_node(parser, row + child / 2 * half, column + child % 2 * half, level - 1)) return false;
        return true;
    }
    parser->busy[row * parser->columns + column] = flag;
    for (ptrdiff_t y = row; y < row + side && y < parser->rows; y++)
        for (ptrdiff_t x = column; x < column + side && x < parser->columns; x++)
            parser->levels[y * parser->columns + x] = (uint8_t)level;
    return true;
}

/* Reads flags[available], one to a byte, into levels[rows][columns] and the zeroed busy[rows][columns]. A root is
 * 2^top cells wide, with top at most 30. Returns the number of flags used, or -1 if they ran out. */
NRQ_PRIVATE ptrdiff_t nrq_quadtree_parse(const uint8_t *flags, ptrdiff_t available, ptrdiff_t rows, ptrdiff_t columns,
                                         int top, bool flag_smallest, uint8_t *levels, uint8_t *busy) {
    Parser parser = {flags, available, 0, rows, columns, flag_smallest, levels, busy};
    for (ptrdiff_t row = 0; row < rows; row += (ptrdiff_t)1 << top)
        for (ptrdiff_t column = 0; column < columns; column += (ptrdiff_t)1 << top)
            if (!parse_node(&parser, row, column, top)) return -1;
    return parser.used;
}
