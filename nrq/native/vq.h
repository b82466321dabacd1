/* Full search for the nearest codeword. */
#ifndef NRQ_VQ_H
#define NRQ_VQ_H

#include <stddef.h>
#include <stdint.h>

#include "cpu.h"

enum { NRQ_VQ_GROUP = 32 }; /* codewords that are compared side by side */

/* Returns the index that minimises penalty + squared error, the lowest of equals, and stores that minimum in `cost`.
 * `codewords` is [groups][dimension][NRQ_VQ_GROUP] and `penalties` is [groups][NRQ_VQ_GROUP]; places that only fill the
 * last group have an infinite penalty. The index is 0 if no cost is finite. */
typedef int32_t (*NrqVqSearch)(const float *vector, size_t dimension, const float *codewords, const float *penalties,
                               size_t groups, float *cost);

NrqVqSearch nrq_vq_search(void);

/* The search for each of vectors[count][dimension]; fills indices[count] and costs[count]. */
NRQ_PRIVATE void nrq_vq_nearest(const float *vectors, size_t count, size_t dimension, const float *codewords,
                                const float *penalties, size_t groups, int32_t *indices, float *costs);

/* Adds each of vectors[count][dimension] to row indices[i] of `sums`, which must have that row. */
NRQ_PRIVATE void nrq_vq_sum_cells(const float *vectors, size_t count, size_t dimension, const int32_t *indices,
                                  double *sums);

#endif
