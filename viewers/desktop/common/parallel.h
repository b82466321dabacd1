/* Spreads a frame's tiles, or a JPEG's bands, over the cores. */
#pragma once

#include <nrq.h>

typedef nrq_error Job(void *context, uint32_t index);

/* Runs `job` for each index below `count`, unless one fails. No thread outlives the call. */
nrq_error run_in_parallel(Job *job, void *context, uint32_t count);
