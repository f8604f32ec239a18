#include "protocol/reply.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SMALLEST_CAPACITY = 1024,
    SMALLEST_SPLICE_CAPACITY = 8,
    HEADER_LIMIT = 1 + 20 + 2, /* a type, any number, and the line end */
    ERROR_LIMIT = 1024,
};

static bool grow(struct reply *reply, size_t extra)
{
    const size_t limit = reply->limit != 0 ? reply->limit : SIZE_MAX / 4;
    const size_t unsent = reply->size - reply->consumed;
    if (reply->failed || unsent > limit || extra > limit - unsent) {
        reply->failed = true;
        return false;
    }
    size_t capacity = reply->capacity == 0 ? SMALLEST_CAPACITY : reply->capacity * 2;
    if (capacity < reply->size + extra) {
        capacity = reply->size + extra;
    }
    uint8_t *data = realloc(reply->data, capacity);
    if (data == NULL) {
        reply->failed = true;
        return false;
    }
    reply->data = data;
    reply->capacity = capacity;
    return true;
}

static inline bool reserve(struct reply *reply, size_t extra)
{
    return reply->capacity - reply->size >= extra || grow(reply, extra);
}

/* The put_ functions write where there is room, and return the first byte after it. */
static inline uint8_t *put_line_end(uint8_t *out)
{
    out[0] = '\r';
    out[1] = '\n';
    return out + 2;
}

static inline uint8_t *put_number(uint8_t *out, uint64_t number)
{
    size_t digits = 1;
    for (uint64_t rest = number; rest >= 10; rest /= 10) {
        digits++;
    }
    for (size_t i = digits; i > 0; i--, number /= 10) {
        out[i - 1] = (uint8_t)('0' + number % 10);
    }
    return put_line_end(out + digits);
}

static inline uint8_t *put_header(uint8_t *out, uint8_t type, uint64_t number)
{
    *out = type;
    return put_number(out + 1, number);
}

static void add_header(struct reply *reply, uint8_t type, uint64_t number)
{
    if (reserve(reply, HEADER_LIMIT)) {
        reply->size = (size_t)(put_header(reply->data + reply->size, type, number) - reply->data);
    }
}

static void add_line(struct reply *reply, uint8_t type, const char *text)
{
    const size_t size = strlen(text);
    if (!reserve(reply, size + 3)) {
        return;
    }
    uint8_t *out = reply->data + reply->size;
    *out++ = type;
    for (size_t i = 0; i < size; i++) {
        *out++ = text[i] == '\r' || text[i] == '\n' ? ' ' : (uint8_t)text[i];
    }
    reply->size = (size_t)(put_line_end(out) - reply->data);
}

void reply_raw(struct reply *reply, const void *data, size_t size)
{
    if (size != 0 && reserve(reply, size)) {
        memcpy(reply->data + reply->size, data, size);
        reply->size += size;
    }
}

static inline void add_literal(struct reply *reply, const char *text)
{
    reply_raw(reply, text, strlen(text));
}

void reply_ok(struct reply *reply)
{
    add_literal(reply, "+OK\r\n");
}

void reply_status(struct reply *reply, const char *text)
{
    add_line(reply, '+', text);
}

void reply_error(struct reply *reply, const char *format, ...)
{
    char text[ERROR_LIMIT];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    add_line(reply, '-', text);
}

void reply_integer(struct reply *reply, int64_t value)
{
    if (value >= 0) {
        add_header(reply, ':', (uint64_t)value);
        return;
    }
    add_literal(reply, ":");
    add_header(reply, '-', 0 - (uint64_t)value);
}

void reply_null(struct reply *reply)
{
    add_literal(reply, reply->protocol == RESP3 ? "_\r\n" : "$-1\r\n");
}

void reply_null_array(struct reply *reply)
{
    add_literal(reply, reply->protocol == RESP3 ? "_\r\n" : "*-1\r\n");
}

void reply_boolean(struct reply *reply, bool value)
{
    if (reply->protocol == RESP3) {
        add_line(reply, '#', value ? "t" : "f");
    } else {
        reply_integer(reply, value);
    }
}

void reply_double(struct reply *reply, const char *text)
{
    if (reply->protocol == RESP3) {
        add_line(reply, ',', text);
    } else {
        reply_text(reply, text);
    }
}

void reply_bulk(struct reply *reply, const void *data, size_t size)
{
    if (!reserve(reply, HEADER_LIMIT + size + 2)) {
        return;
    }
    uint8_t *out = put_header(reply->data + reply->size, '$', size);
    if (size != 0) {
        memcpy(out, data, size);
    }
    reply->size = (size_t)(put_line_end(out + size) - reply->data);
}

void reply_text(struct reply *reply, const char *text)
{
    reply_bulk(reply, text, strlen(text));
}

void reply_verbatim(struct reply *reply, const void *data, size_t size)
{
    static const char format[] = "txt:";
    if (reply->protocol != RESP3) {
        reply_bulk(reply, data, size);
        return;
    }
    add_header(reply, '=', strlen(format) + size);
    add_literal(reply, format);
    reply_raw(reply, data, size);
    add_literal(reply, "\r\n");
}

static bool reserve_splice(struct reply *reply)
{
    if (reply->splice_count < reply->splice_capacity) {
        return true;
    }
    const size_t capacity =
        reply->splice_capacity == 0 ? SMALLEST_SPLICE_CAPACITY : reply->splice_capacity * 2;
    struct reply_splice *splices = realloc(reply->splices, capacity * sizeof *splices);
    if (splices == NULL) {
        reply->failed = true;
        return false;
    }
    reply->splices = splices;
    reply->splice_capacity = capacity;
    return true;
}

void reply_bulk_from(struct reply *reply, const struct reply_source *source, void *object,
                     size_t offset, size_t size)
{
    add_header(reply, '$', size);
    if (size != 0 && !reply->failed && reserve_splice(reply)) {
        reply->splices[reply->splice_count++] =
            (struct reply_splice){reply->size, source, object, offset, size};
        reply->spliced_size += size;
    } else {
        source->release(object);
    }
    add_literal(reply, "\r\n");
}

void reply_array(struct reply *reply, size_t count)
{
    add_header(reply, '*', count);
}

void reply_map(struct reply *reply, size_t pairs)
{
    if (reply->protocol == RESP3) {
        add_header(reply, '%', pairs);
    } else {
        reply_array(reply, 2 * pairs);
    }
}

void reply_set(struct reply *reply, size_t count)
{
    add_header(reply, reply->protocol == RESP3 ? '~' : '*', count);
}

void reply_push(struct reply *reply, size_t count)
{
    add_header(reply, reply->protocol == RESP3 ? '>' : '*', count);
}

static void insert_header(struct reply *reply, struct reply_mark mark, uint8_t type, size_t count)
{
    uint8_t header[HEADER_LIMIT];
    const size_t size = (size_t)(put_header(header, type, count) - header);
    if (!reserve(reply, size)) {
        return;
    }
    uint8_t *place = reply->data + mark.size;
    memmove(place + size, place, reply->size - mark.size);
    memcpy(place, header, size);
    reply->size += size;
    for (size_t i = mark.splice_count; i < reply->splice_count; i++) {
        reply->splices[i].position += size;
    }
}

void reply_array_at(struct reply *reply, struct reply_mark mark, size_t count)
{
    insert_header(reply, mark, '*', count);
}

void reply_map_at(struct reply *reply, struct reply_mark mark, size_t pairs)
{
    if (reply->protocol == RESP3) {
        insert_header(reply, mark, '%', pairs);
    } else {
        reply_array_at(reply, mark, 2 * pairs);
    }
}
