/* An entry: one version of one key, in one allocation. Only its usage changes once it is in the
 * index.
 *
 *   | sizes:4 | marks:4 | [deadline:8] | [body pointer:8] | key | [value] |
 *
 * A small value follows the key. A large one, or a container, is a shared body, which the entry
 * holds a reference to. The index owns entries; a view lends them until it ends. Any thread may
 * read one. */
#ifndef MINIKV_INDEX_ENTRY_H
#define MINIKV_INDEX_ENTRY_H

#include <assert.h>
#include <stdatomic.h>

#include "engine/base/limits.h"
#include "engine/index/members.h"
#include "engine/index/rope.h"
#include "engine/minikv.h"

enum {
    ENTRY_INLINE_LIMIT = 8000, /* a value is a rope exactly when it is longer than this */
    ENTRY_USAGE_BITS = 24,
};

enum entry_form {
    ENTRY_INLINE,
    ENTRY_TOMBSTONE, /* the key is deleted; no view returns one of these */
    ENTRY_ROPE,      /* this form and those after it have a body */
    ENTRY_MEMBERS,
};

struct entry {
    uint32_t key_size : 17;
    uint32_t inline_size : 13;
    uint32_t form : 2;
    /* usage:24 | has deadline:1 | type:7. Readers store usage, which orders nothing, and write the
     * other bits back as they were: relaxed throughout. */
    _Atomic uint32_t marks;
    uint8_t tail[];
};

static_assert(sizeof(struct entry) == 8, "every key pays for the header");

enum {
    ENTRY_TYPE_MASK = 0x7f,
    ENTRY_HAS_DEADLINE = 0x80,
    ENTRY_USAGE_SHIFT = 8,
};

static inline uint32_t entry_marks(const struct entry *entry)
{
    return atomic_load_explicit(&entry->marks, memory_order_relaxed);
}

static inline enum minikv_type entry_type(const struct entry *entry)
{
    return (enum minikv_type)(entry_marks(entry) & ENTRY_TYPE_MASK);
}

/* Whether the value is a run of bytes, as opposed to a container of members. */
static inline bool entry_is_string(const struct entry *entry)
{
    return entry_type(entry) < MINIKV_TYPE_HASH;
}

static inline size_t entry_deadline_size(const struct entry *entry)
{
    return (entry_marks(entry) & ENTRY_HAS_DEADLINE) != 0 ? sizeof(int64_t) : 0;
}

/* Unix milliseconds, or NO_DEADLINE. */
static inline int64_t entry_deadline_ms(const struct entry *entry)
{
    int64_t deadline_ms = NO_DEADLINE;
    if (entry_deadline_size(entry) != 0) {
        memcpy(&deadline_ms, entry->tail, sizeof deadline_ms);
    }
    return deadline_ms;
}

/* A key lives through the millisecond of its deadline. */
static inline bool entry_is_expired(const struct entry *entry, int64_t now_ms)
{
    return entry_deadline_size(entry) != 0 && entry_deadline_ms(entry) < now_ms;
}

static inline struct bytes entry_key(const struct entry *entry)
{
    const size_t body_size = entry->form >= ENTRY_ROPE ? sizeof(void *) : 0;
    return bytes_of(entry->tail + entry_deadline_size(entry) + body_size, entry->key_size);
}

static inline void *entry_body(const struct entry *entry, enum entry_form form)
{
    void *body = NULL;
    if (entry->form == form) {
        memcpy(&body, entry->tail + entry_deadline_size(entry), sizeof body);
    }
    return body;
}

/* The rope of a large value, or NULL. To use it after the view ends, retain it. */
static inline struct rope *entry_rope(const struct entry *entry)
{
    return entry_body(entry, ENTRY_ROPE);
}

/* The members of a container, of which there is at least one; or NULL. */
static inline struct members *entry_members(const struct entry *entry)
{
    return entry_body(entry, ENTRY_MEMBERS);
}

/* The whole value of an entry that has no body; otherwise empty. */
static inline struct bytes entry_inline_value(const struct entry *entry)
{
    const struct bytes key = entry_key(entry);
    return bytes_of(key.data + key.size, entry->inline_size);
}

static inline size_t entry_value_size(const struct entry *entry)
{
    return entry->form == ENTRY_ROPE ? rope_size(entry_rope(entry)) : entry->inline_size;
}

/* The value's bytes from `offset`, which is below its size, as far as they lie together. */
struct bytes entry_value_piece(const struct entry *entry, size_t offset);

/* Copies a part that lies within the value. */
void entry_value_read(const struct entry *entry, size_t offset, size_t size, uint8_t *out);

bool entry_value_equals(const struct entry *entry, struct bytes other);

/* The memory that the entry and its body take. */
size_t entry_footprint(const struct entry *entry);

/* What eviction knows of how the key is used. */
static inline uint32_t entry_usage(const struct entry *entry)
{
    return entry_marks(entry) >> ENTRY_USAGE_SHIFT;
}

void entry_set_usage(const struct entry *entry, uint32_t usage);

/* Making entries. Each returns NULL when memory runs out. */
struct entry *entry_create(struct bytes key, enum minikv_type type, struct bytes value,
                           int64_t deadline_ms);
struct entry *entry_create_tombstone(struct bytes key);

/* The type and value of `source` under another key or deadline. */
struct entry *entry_create_copy(const struct entry *source, struct bytes key, int64_t deadline_ms);

/* `base` (NULL for an empty value), with its deadline, and with `data` written at `offset`. */
struct entry *entry_create_patched(const struct entry *base, struct bytes key,
                                   enum minikv_type type, size_t offset, struct bytes data);

/* `base` (NULL for an empty container), with its deadline, and with a member set to `value` or, if
 * that is NULL, removed. A tombstone if no member is left. */
struct entry *entry_create_with_member(const struct entry *base, struct bytes key,
                                       enum minikv_type type, struct bytes name,
                                       const struct bytes *value);

void entry_destroy(struct entry *entry);

/* Likewise, but in bounded time: most of a large container is left in `backlog`. */
void entry_destroy_later(struct entry *entry, struct members **backlog);

#endif
