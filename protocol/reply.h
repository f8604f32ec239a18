/* Encoding replies, in RESP2 or RESP3. One thread at a time.
 *
 * Callers describe what they mean (a map, a null), and get the form that the protocol has for it.
 * Nothing here returns an error: when memory or `limit` runs out, `failed` is set and stays set,
 * and whoever sends the reply closes the connection instead. */
#ifndef MINIKV_PROTOCOL_REPLY_H
#define MINIKV_PROTOCOL_REPLY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/uio.h>

enum protocol {
    RESP2 = 2,
    RESP3 = 3,
};

/* How to read a large value that goes out by reference. */
struct reply_source {
    /* Points at the bytes from `offset`, and returns how many lie together: at least one. */
    size_t (*piece)(const void *object, size_t offset, const uint8_t **data);
    void (*release)(void *object); /* on any thread */
};

/* Bytes of a source, which belong just before data[position]. */
struct reply_splice {
    size_t position;
    const struct reply_source *source;
    void *object;
    size_t offset;
    size_t size;
};

/* All zeros but for `protocol` is an empty reply. */
struct reply {
    uint8_t *data;
    size_t size;
    size_t capacity;
    enum protocol protocol;
    bool failed;
    size_t limit; /* `data` does not grow to hold more unsent bytes than this; 0 for none */

    struct reply_splice *splices;
    size_t splice_count;
    size_t splice_capacity;
    size_t spliced_size; /* not yet consumed */

    size_t consumed;
    size_t splices_consumed;
};

/* Forgets the content and any failure, and keeps the memory. */
void reply_clear(struct reply *reply);
void reply_free(struct reply *reply);

void reply_ok(struct reply *reply);

/* Line breaks in these two become spaces. An error starts with its code: "ERR syntax error". It is
 * cut at 1,023 bytes. */
void reply_status(struct reply *reply, const char *text);
void reply_error(struct reply *reply, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void reply_integer(struct reply *reply, int64_t value);
void reply_null(struct reply *reply);
void reply_null_array(struct reply *reply);
void reply_boolean(struct reply *reply, bool value);      /* RESP2: 1 or 0 */
void reply_double(struct reply *reply, const char *text); /* RESP2: a bulk string */

void reply_bulk(struct reply *reply, const void *data, size_t size);
void reply_text(struct reply *reply, const char *text);                  /* a bulk string */
void reply_verbatim(struct reply *reply, const void *data, size_t size); /* RESP2: likewise */

/* A bulk string of `size` bytes of `object`, from `offset`. Takes over one reference to it. */
void reply_bulk_from(struct reply *reply, const struct reply_source *source, void *object,
                     size_t offset, size_t size);

/* Headers, which the elements follow. In RESP2 all are arrays. */
void reply_array(struct reply *reply, size_t count);
void reply_map(struct reply *reply, size_t pairs);
void reply_set(struct reply *reply, size_t count);
void reply_push(struct reply *reply, size_t count);

/* Bytes that are encoded already. */
void reply_raw(struct reply *reply, const void *data, size_t size);

/* A place between two replies or elements. It lasts until the next reply_consume, or until
 * something before it changes. */
struct reply_mark {
    size_t size;
    size_t splice_count;
};

static inline struct reply_mark reply_here(const struct reply *reply)
{
    return (struct reply_mark){reply->size, reply->splice_count};
}

/* Takes back all that follows the mark. */
void reply_rewind(struct reply *reply, struct reply_mark mark);

/* For a count that is known only afterwards: puts the header before the elements at `mark`. */
void reply_array_at(struct reply *reply, struct reply_mark mark, size_t count);
void reply_map_at(struct reply *reply, struct reply_mark mark, size_t pairs);

static inline bool reply_is_error_at(const struct reply *reply, struct reply_mark mark)
{
    return mark.size < reply->size && reply->data[mark.size] == '-';
}

/* Sending: gather what is pending, write some of it, and consume that much. */
static inline size_t reply_pending(const struct reply *reply)
{
    return reply->size - reply->consumed + reply->spliced_size;
}

/* Fills up to `limit` vectors, and returns how many. They last until the reply next changes. */
size_t reply_gather(const struct reply *reply, struct iovec *vectors, size_t limit);
void reply_consume(struct reply *reply, size_t size);

#endif
