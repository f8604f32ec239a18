/* Unsigned integers in seven-bit groups, lowest first; a set top bit says that more follow. */
#ifndef MINIKV_BASE_VARINT_H
#define MINIKV_BASE_VARINT_H

#include "engine/base/bytes.h"

enum {
    VARINT_SIZE_LIMIT = 10
};

/* Returns the first byte after what it wrote. */
static inline uint8_t *varint_put(uint8_t *out, uint64_t value)
{
    while (value >= 0x80) {
        *out++ = (uint8_t)(value | 0x80);
        value >>= 7;
    }
    *out = (uint8_t)value;
    return out + 1;
}

/* Takes one off the front of `in`. False if it is cut short or does not fit 64 bits. */
static inline bool varint_take(struct bytes *in, uint64_t *value)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < in->size && i < VARINT_SIZE_LIMIT; i++) {
        const uint8_t byte = in->data[i];
        sum |= (uint64_t)(byte & 0x7f) << (7 * i);
        if (byte < 0x80) {
            *in = bytes_of(in->data + i + 1, in->size - i - 1);
            *value = sum;
            return i < VARINT_SIZE_LIMIT - 1 || byte <= 1;
        }
    }
    return false;
}

#endif
