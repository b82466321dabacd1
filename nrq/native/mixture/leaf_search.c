#include "leaf_search.h"

#include <math.h>

#include "class_search.h"
#include "copy_search.h"
#include "palette_search.h"

void search_leaf(Encoder *encoder, const Site *site, const Decision *earlier, Leaf *leaf) {
    const Breadth *breadth = earlier ? &encoder->effort->writing : &encoder->effort->searching;
    leaf->cost = INFINITY, leaf->levels.count = 0;
    search_predicted(encoder, site, breadth, earlier && earlier->mode == PREDICTED ? earlier : NULL, leaf);
    if (!encoder->tile.header.screen_tools) return;
    leaf->cost += mode_bits(encoder, site->block, PREDICTED);
    search_copied(encoder, site, earlier, leaf);
    search_palette(encoder, site, leaf);
}

void reconstruct_leaf(Encoder *encoder, const Site *site, Leaf *leaf) {
    if (leaf->decision.mode == PALETTE)
        reconstruct_palette(encoder->plane, site, &leaf->palette);
    else if (leaf->decision.mode == COPIED)
        reconstruct_copied(&encoder->tile, encoder->plane, site->block, leaf->decision.vector, &leaf->levels);
    else
        reconstruct_predicted(&encoder->tile, encoder->plane, site, &leaf->prediction, &leaf->levels);
}
