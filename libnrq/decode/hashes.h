/* The checksum of a .nrq file, and the hash that names a codebook. */
#ifndef NRQ_HASHES_H
#define NRQ_HASHES_H

#include "common/platform.h"

enum { SHA256_BYTES = 32 };

/* As in PNG and zlib. */
uint32_t crc32_of(nrq_bytes bytes);

/* FIPS 180-4. */
void sha256_of(nrq_bytes bytes, uint8_t hash[SHA256_BYTES]);

#endif
