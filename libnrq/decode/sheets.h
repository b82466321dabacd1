/* The arrays of a codebook that hold pictures. After an error, `arrays->fault` names the one to blame. */
#ifndef NRQ_SHEETS_H
#define NRQ_SHEETS_H

#include "codebook.h"

enum { MAX_SHEET_WORK = 1 << 26 }; /* of all together */

bool is_sheet(const Array *array);

/* Checks all that can be checked without decoding. `base_id` is empty if the codebook names none. */
nrq_error survey_sheets(Arrays *arrays, const char *base_id, Cost *cost);

/* After `survey_sheets`. Even after an error, `sheets` must be freed. */
nrq_error decode_sheets(Sheets *sheets, Arrays *arrays, const char *base_id, const nrq_codebook *base);
void free_sheets(Sheets *sheets);

#endif
