#include "engine/index/entry.h"

#include <stdlib.h>

#include "engine/base/memory.h"

/* An entry with everything but its inline value filled in. It takes over the reference to `body`,
 * unless it fails. */
static struct entry *allocate(struct bytes key, enum minikv_type type, int64_t deadline_ms,
                              enum entry_form form, void *body, size_t inline_size)
{
    const size_t deadline_size = deadline_ms == NO_DEADLINE ? 0 : sizeof deadline_ms;
    const size_t body_size = form >= ENTRY_ROPE ? sizeof body : 0;
    struct entry *entry =
        malloc(sizeof *entry + deadline_size + body_size + key.size + inline_size);
    if (entry == NULL) {
        return NULL;
    }
    /* Made aside: setting bit-fields in place would first wait for the cold line to be read. */
    const struct entry header = {
        .key_size = key.size & 0x1ffff,
        .inline_size = inline_size & 0x1fff,
        .form = form & 3U,
        .marks = (uint32_t)type | (deadline_size == 0 ? 0U : ENTRY_HAS_DEADLINE),
    };
    memcpy(entry, &header, sizeof header);
    if (deadline_size != 0) {
        memcpy(entry->tail, &deadline_ms, sizeof deadline_ms);
    }
    if (body_size != 0) {
        memcpy(entry->tail + deadline_size, &body, sizeof body);
    }
    bytes_copy(entry->tail + deadline_size + body_size, key);
    return entry;
}

static uint8_t *inline_value(struct entry *entry)
{
    return entry->tail + entry_deadline_size(entry) + entry->key_size;
}

/* Takes over the reference to `rope`, which is NULL if making it failed. */
static struct entry *wrap_rope(struct bytes key, enum minikv_type type, struct rope *rope,
                               int64_t deadline_ms)
{
    struct entry *entry =
        rope == NULL ? NULL : allocate(key, type, deadline_ms, ENTRY_ROPE, rope, 0);
    if (entry == NULL) {
        rope_release(rope);
    }
    return entry;
}

/* Takes over the reference to `members`. */
static struct entry *wrap_members(struct bytes key, enum minikv_type type, struct members *members,
                                  int64_t deadline_ms)
{
    struct entry *entry = allocate(key, type, deadline_ms, ENTRY_MEMBERS, members, 0);
    if (entry == NULL) {
        members_release(members, NULL);
    }
    return entry;
}

struct entry *entry_create(struct bytes key, enum minikv_type type, struct bytes value,
                           int64_t deadline_ms)
{
    if (value.size > ENTRY_INLINE_LIMIT) {
        return wrap_rope(key, type, rope_write(NULL, 0, value), deadline_ms);
    }
    struct entry *entry = allocate(key, type, deadline_ms, ENTRY_INLINE, NULL, value.size);
    if (entry != NULL) {
        bytes_copy(inline_value(entry), value);
    }
    return entry;
}

struct entry *entry_create_tombstone(struct bytes key)
{
    return allocate(key, MINIKV_TYPE_BLOB, NO_DEADLINE, ENTRY_TOMBSTONE, NULL, 0);
}

struct entry *entry_create_copy(const struct entry *source, struct bytes key, int64_t deadline_ms)
{
    if (source->form == ENTRY_ROPE) {
        return wrap_rope(key, entry_type(source), rope_retain(entry_rope(source)), deadline_ms);
    }
    if (source->form == ENTRY_MEMBERS) {
        return wrap_members(key, entry_type(source), members_retain(entry_members(source)),
                            deadline_ms);
    }
    return entry_create(key, entry_type(source), entry_inline_value(source), deadline_ms);
}

struct entry *entry_create_patched(const struct entry *base, struct bytes key,
                                   enum minikv_type type, size_t offset, struct bytes data)
{
    const int64_t deadline_ms = base == NULL ? NO_DEADLINE : entry_deadline_ms(base);
    if (base != NULL && base->form == ENTRY_ROPE) {
        return wrap_rope(key, type, rope_write(entry_rope(base), offset, data), deadline_ms);
    }
    const struct bytes old = base == NULL ? bytes_of(NULL, 0) : entry_inline_value(base);
    const size_t size = offset + data.size > old.size ? offset + data.size : old.size;
    if (size > ENTRY_INLINE_LIMIT) {
        struct rope *start = rope_write(NULL, 0, old);
        struct rope *whole = start == NULL ? NULL : rope_write(start, offset, data);
        rope_release(start);
        return wrap_rope(key, type, whole, deadline_ms);
    }
    struct entry *entry = allocate(key, type, deadline_ms, ENTRY_INLINE, NULL, size);
    if (entry != NULL) {
        memset(bytes_copy(inline_value(entry), old), 0, size - old.size);
        bytes_copy(inline_value(entry) + offset, data);
    }
    return entry;
}

struct entry *entry_create_with_member(const struct entry *base, struct bytes key,
                                       enum minikv_type type, struct bytes name,
                                       const struct bytes *value)
{
    struct members *members = NULL;
    if (!members_write(base == NULL ? NULL : entry_members(base), name, value, &members)) {
        return NULL;
    }
    if (members == NULL) {
        return entry_create_tombstone(key);
    }
    return wrap_members(key, type, members, base == NULL ? NO_DEADLINE : entry_deadline_ms(base));
}

void entry_destroy_later(struct entry *entry, struct members **backlog)
{
    if (entry != NULL && entry->form == ENTRY_ROPE) {
        rope_release(entry_rope(entry));
    } else if (entry != NULL && entry->form == ENTRY_MEMBERS) {
        members_release(entry_members(entry), backlog);
    }
    free(entry);
}

void entry_destroy(struct entry *entry)
{
    entry_destroy_later(entry, NULL);
}

struct bytes entry_value_piece(const struct entry *entry, size_t offset)
{
    if (entry->form == ENTRY_ROPE) {
        return rope_piece(entry_rope(entry), offset);
    }
    const struct bytes value = entry_inline_value(entry);
    return bytes_of(value.data + offset, value.size - offset);
}

void entry_value_read(const struct entry *entry, size_t offset, size_t size, uint8_t *out)
{
    for (size_t done = 0; done < size;) {
        const struct bytes piece = entry_value_piece(entry, offset + done);
        const size_t part = piece.size < size - done ? piece.size : size - done;
        memcpy(out + done, piece.data, part);
        done += part;
    }
}

bool entry_value_equals(const struct entry *entry, struct bytes other)
{
    if (entry_value_size(entry) != other.size) {
        return false;
    }
    for (size_t done = 0; done < other.size;) {
        const struct bytes piece = entry_value_piece(entry, done);
        if (memcmp(piece.data, other.data + done, piece.size) != 0) {
            return false;
        }
        done += piece.size;
    }
    return true;
}

size_t entry_footprint(const struct entry *entry)
{
    const struct bytes value = entry_inline_value(entry);
    const size_t own = memory_footprint((size_t)(value.data + value.size - (const uint8_t *)entry));
    if (entry->form == ENTRY_MEMBERS) {
        return own + members_footprint(entry_members(entry));
    }
    return entry->form == ENTRY_ROPE ? own + rope_footprint(entry_rope(entry)) : own;
}

void entry_set_usage(const struct entry *entry, uint32_t usage)
{
    /* Usage is the one thing about an entry that `const` does not cover. */
    const union {
        const struct entry *lent;
        struct entry *owned;
    } alias = {entry};
    const uint32_t fixed = entry_marks(entry) & (ENTRY_TYPE_MASK | ENTRY_HAS_DEADLINE);
    atomic_store_explicit(&alias.owned->marks, fixed | usage << ENTRY_USAGE_SHIFT,
                          memory_order_relaxed);
}
