/* Fixed-width integers as files hold them, at any alignment. */
#ifndef MINIKV_BASE_LITTLE_ENDIAN_H
#define MINIKV_BASE_LITTLE_ENDIAN_H

#include <endian.h>
#include <stdint.h>
#include <string.h>

static inline void little_endian_put32(uint8_t *out, uint32_t value)
{
    const uint32_t stored = htole32(value);
    memcpy(out, &stored, sizeof stored);
}

static inline void little_endian_put64(uint8_t *out, uint64_t value)
{
    const uint64_t stored = htole64(value);
    memcpy(out, &stored, sizeof stored);
}

static inline uint32_t little_endian_get32(const uint8_t *in)
{
    uint32_t stored = 0;
    memcpy(&stored, in, sizeof stored);
    return le32toh(stored);
}

static inline uint64_t little_endian_get64(const uint8_t *in)
{
    uint64_t stored = 0;
    memcpy(&stored, in, sizeof stored);
    return le64toh(stored);
}

#endif
