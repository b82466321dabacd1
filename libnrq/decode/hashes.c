#include "hashes.h"

#include <string.h>

/* Eight bytes at a time. The tables take a few microseconds to make, which saves keeping them anywhere. */
uint32_t crc32_of(nrq_bytes bytes) {
    uint32_t tables[8][256], crc = UINT32_MAX;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int bit = 0; bit < 8; bit++) remainder = remainder >> 1 ^ (0xEDB88320 & -(remainder & 1));
        tables[0][byte] = remainder;
    }
    for (int zeros = 1; zeros < 8; zeros++)
        for (int byte = 0; byte < 256; byte++)
            tables[zeros][byte] = tables[zeros - 1][byte] >> 8 ^ tables[0][tables[zeros - 1][byte] & 255];
    size_t done = 0;
    for (uint64_t word; done + sizeof word <= bytes.size; done += sizeof word) {
        memcpy(&word, bytes.data + done, sizeof word);
        word ^= crc, crc = 0;
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++) crc ^= tables[7 - i][word >> 8 * i & 255];
    }
    for (; done < bytes.size; done++) crc = crc >> 8 ^ tables[0][(crc ^ bytes.data[done]) & 255];
    return ~crc;
}

enum { CHUNK = 64 };

ALWAYS_INLINE uint32_t rotate(uint32_t word, int bits) { return word >> bits | word << (32 - bits); }

static void absorb_chunk(uint32_t state[8], const uint8_t chunk[CHUNK]) {
    /* The fractions of the cube roots of the first primes. */
    static const uint32_t ROOTS[64] = {
        0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
        0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
        0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
        0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
        0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
        0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
        0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
        0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
    };
    uint32_t schedule[64];
    memcpy(schedule, chunk, CHUNK);
    for (int i = 0; i < 16; i++) schedule[i] = __builtin_bswap32(schedule[i]);
    for (int i = 16; i < 64; i++) {
        uint32_t old = schedule[i - 15], recent = schedule[i - 2];
        schedule[i] = schedule[i - 16] + (rotate(old, 7) ^ rotate(old, 18) ^ old >> 3) + schedule[i - 7] +
                      (rotate(recent, 17) ^ rotate(recent, 19) ^ recent >> 10);
    }
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6],
             h = state[7];
#pragma GCC unroll 8
    for (int i = 0; i < 64; i++) {
        uint32_t first =
            h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + (g ^ (e & (f ^ g))) + ROOTS[i] + schedule[i];
        uint32_t second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) | (c & (a | b)));
        h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
    }
    const uint32_t mixed[8] = {a, b, c, d, e, f, g, h};
    for (int i = 0; i < 8; i++) state[i] += mixed[i];
}

void sha256_of(nrq_bytes bytes, uint8_t hash[SHA256_BYTES]) {
    /* The fractions of the square roots of the first primes. */
    uint32_t state[8] = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                         0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
    size_t rest = bytes.size % CHUNK, whole = bytes.size - rest;
    for (size_t done = 0; done < whole; done += CHUNK) absorb_chunk(state, bytes.data + done);

    uint8_t ending[2 * CHUNK] = {0};
    uint64_t bits = __builtin_bswap64(8 * (uint64_t)bytes.size);
    size_t length = rest + 1 + sizeof bits > CHUNK ? 2 * CHUNK : CHUNK;
    if (rest) memcpy(ending, bytes.data + whole, rest);
    ending[rest] = 0x80;
    memcpy(ending + length - sizeof bits, &bits, sizeof bits);
    for (size_t done = 0; done < length; done += CHUNK) absorb_chunk(state, ending + done);
    for (int i = 0; i < SHA256_BYTES; i++) hash[i] = (uint8_t)(state[i / 4] >> (24 - i % 4 * 8));
}
