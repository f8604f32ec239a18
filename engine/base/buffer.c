#include "engine/base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    SMALLEST_CAPACITY = 64
};

bool buffer_grow(struct buffer *buffer, size_t extra)
{
    if (extra > SIZE_MAX / 2 - buffer->size) {
        return false;
    }
    size_t capacity = buffer->capacity == 0 ? SMALLEST_CAPACITY : buffer->capacity * 2;
    if (capacity < buffer->size + extra) {
        capacity = buffer->size + extra;
    }
    uint8_t *data = realloc(buffer->data, capacity);
    if (data == NULL) {
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

bool buffer_append(struct buffer *buffer, struct bytes more)
{
    if (more.size == 0) {
        return true;
    }
    if (!buffer_reserve(buffer, more.size)) {
        return false;
    }
    memcpy(buffer->data + buffer->size, more.data, more.size);
    buffer->size += more.size;
    return true;
}

bool buffer_assign(struct buffer *buffer, struct bytes content)
{
    if (content.size > buffer->size && !buffer_reserve(buffer, content.size - buffer->size)) {
        return false;
    }
    bytes_copy(buffer->data, content);
    buffer->size = content.size;
    return true;
}

bool buffer_format(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int size = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (size < 0 || !buffer_reserve(buffer, (size_t)size + 1)) {
        return false;
    }
    va_start(arguments, format);
    (void)vsnprintf((char *)buffer->data + buffer->size, (size_t)size + 1, format, arguments);
    va_end(arguments);
    buffer->size += (size_t)size;
    return true;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}
