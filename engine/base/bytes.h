/* A run of bytes that somebody else owns. `data` may be NULL when `size` is 0. */
#ifndef MINIKV_BASE_BYTES_H
#define MINIKV_BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct bytes {
    const uint8_t *data;
    size_t size;
};

static inline struct bytes bytes_of(const void *data, size_t size)
{
    return (struct bytes){data, size};
}

static inline struct bytes bytes_of_text(const char *text)
{
    return bytes_of(text, strlen(text));
}

static inline bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* Byte order: negative, zero or positive. A prefix sorts before what extends it. */
static inline int bytes_compare(struct bytes a, struct bytes b)
{
    const size_t shared = a.size < b.size ? a.size : b.size;
    const int order = shared == 0 ? 0 : memcmp(a.data, b.data, shared);
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static inline bool bytes_has_prefix(struct bytes whole, struct bytes prefix)
{
    return whole.size >= prefix.size && bytes_equal(bytes_of(whole.data, prefix.size), prefix);
}

/* How many leading bytes the two have in common. */
static inline size_t bytes_shared_prefix(struct bytes a, struct bytes b)
{
    size_t size = 0;
    while (size < a.size && size < b.size && a.data[size] == b.data[size]) {
        size++;
    }
    return size;
}

/* Copies `from` to `to` and returns the first byte after the copy. */
static inline uint8_t *bytes_copy(uint8_t *to, struct bytes from)
{
    if (from.size == 0) {
        return to;
    }
    memcpy(to, from.data, from.size);
    return to + from.size;
}

#endif
