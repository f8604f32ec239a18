/* A growable run of bytes. All zeros is an empty buffer. One thread at a time. */
#ifndef MINIKV_BASE_BUFFER_H
#define MINIKV_BASE_BUFFER_H

#include "engine/base/bytes.h"

struct buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
};

/* The slow half of buffer_reserve. */
bool buffer_grow(struct buffer *buffer, size_t extra);

/* Makes room for `extra` more bytes. False, with nothing changed, when memory runs out. */
static inline bool buffer_reserve(struct buffer *buffer, size_t extra)
{
    return buffer->capacity - buffer->size >= extra || buffer_grow(buffer, extra);
}

static inline struct bytes buffer_bytes(const struct buffer *buffer)
{
    return bytes_of(buffer->data, buffer->size);
}

/* These return false, with nothing changed, when memory runs out. `more` and `content` must lie
 * outside the buffer. */
bool buffer_append(struct buffer *buffer, struct bytes more);
bool buffer_assign(struct buffer *buffer, struct bytes content);
bool buffer_format(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Frees the memory and leaves an empty buffer. */
void buffer_free(struct buffer *buffer);

#endif
