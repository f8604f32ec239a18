/* In a slice, each item is a struct minikv_item without its pointers, then "key\0value\0". */
#include "engine/api/iterator.h"

#include <stdlib.h>

#include "engine/types/documents.h"

enum {
    SLICE_BYTES = 32 * 1024
};

bool iterator_has_room(const struct minikv_iterator *iterator)
{
    return iterator->limit > 0 && iterator->slice.size < SLICE_BYTES;
}

static bool wants_values(const struct minikv_iterator *iterator)
{
    return (iterator->flags & MINIKV_SCAN_KEYS_ONLY) == 0;
}

/* Returns where the value goes, or NULL when memory runs out. */
static uint8_t *add(struct minikv_iterator *iterator, struct bytes key, size_t value_size,
                    enum minikv_type type, int64_t deadline_ms)
{
    const struct minikv_item item = {{NULL, key.size}, {NULL, value_size}, type, deadline_ms};
    const size_t size = sizeof item + key.size + 1 + value_size + 1;
    if (!buffer_reserve(&iterator->slice, size)) {
        return NULL;
    }
    uint8_t *start = iterator->slice.data + iterator->slice.size;
    uint8_t *key_end = bytes_copy(bytes_copy(start, bytes_of(&item, sizeof item)), key);
    *key_end = '\0';
    start[size - 1] = '\0';
    iterator->slice.size += size;
    iterator->limit--;
    iterator->added++;
    return key_end + 1;
}

enum minikv_status iterator_add_entry(struct minikv_iterator *iterator, const struct entry *entry)
{
    const size_t size =
        wants_values(iterator) && entry_is_string(entry) ? entry_value_size(entry) : 0;
    uint8_t *value =
        add(iterator, entry_key(entry), size, entry_type(entry), entry_deadline_ms(entry));
    if (value == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    entry_value_read(entry, 0, size, value);
    return MINIKV_OK;
}

static enum minikv_status add_member(struct minikv_iterator *iterator, struct member member,
                                     enum minikv_type type, struct buffer *scratch)
{
    if (!wants_values(iterator)) {
        member.value.size = 0;
    } else if (type == MINIKV_TYPE_JSON) {
        scratch->size = 0;
        const enum minikv_status status = documents_render(member, scratch, failure_here());
        if (status != MINIKV_OK) {
            return status;
        }
        member.value = buffer_bytes(scratch);
    }
    uint8_t *value = add(iterator, member.name, member.value.size, type, NO_DEADLINE);
    if (value == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    bytes_copy(value, member.value);
    return MINIKV_OK;
}

enum minikv_status iterator_add_members(struct minikv_iterator *iterator,
                                        const struct members *members, enum minikv_type type)
{
    if ((iterator->flags & MINIKV_SCAN_REVERSE) != 0) {
        return failure_argument("only keys can be scanned in reverse");
    }
    const size_t first = members_rank(members, iterator->arguments[1], false);
    struct members_cursor cursor = {.members = members, .rank = first + iterator->added};
    struct buffer scratch = {0};
    struct member member;
    enum minikv_status status = MINIKV_OK;
    while (status == MINIKV_OK && iterator_has_room(iterator) && members_next(&cursor, &member)) {
        status = add_member(iterator, member, type, &scratch);
    }
    buffer_free(&scratch);
    iterator->drained = first + iterator->added == members_count(members);
    return status;
}

static enum minikv_status take_slice(struct minikv_iterator *iterator,
                                     const struct patience *patience)
{
    struct reading reading;
    enum minikv_status status = reading_resume(&reading, &iterator->db, patience, &iterator->pin);
    if (status != MINIKV_OK) {
        return status;
    }
    iterator->slice.size = 0;
    iterator->consumed = 0;
    status = reading_end(&reading, iterator->fill(iterator, &reading.view));
    if (iterator->drained || iterator->limit == 0) {
        reading_unpin(&iterator->db, &iterator->pin);
    }
    return status;
}

enum minikv_status iterator_create(const struct minikv *db, iterator_fill *fill, struct bytes first,
                                   struct bytes second, uint64_t limit, uint32_t flags,
                                   struct minikv_iterator **iterator)
{
    if ((flags & ~(uint32_t)(MINIKV_SCAN_KEYS_ONLY | MINIKV_SCAN_REVERSE)) != 0) {
        return failure_argument("a flag is set that is not a minikv_scan_flag");
    }
    struct minikv_iterator *created = calloc(1, sizeof *created + first.size + second.size);
    if (created == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    created->fill = fill;
    created->limit = limit;
    created->flags = flags;
    created->db = handle_retain(db);
    created->arguments[0] = bytes_of(created->argument_bytes, first.size);
    created->arguments[1] = bytes_of(created->argument_bytes + first.size, second.size);
    bytes_copy(bytes_copy(created->argument_bytes, first), second);

    const struct patience patience = handle_patience(db);
    const enum minikv_status status = take_slice(created, &patience);
    if (status != MINIKV_OK) {
        minikv_iterator_free(created);
        return status;
    }
    *iterator = created;
    return MINIKV_OK;
}

enum minikv_status iterator_next(struct minikv_iterator *iterator, const struct patience *patience,
                                 const struct minikv_item **item)
{
    enum minikv_status status = handle_check(&iterator->db, patience);
    while (status == MINIKV_OK && iterator->consumed == iterator->slice.size) {
        status = iterator->pin == NULL ? failure_plain(MINIKV_NOT_FOUND)
                                       : take_slice(iterator, patience);
    }
    if (status != MINIKV_OK) {
        return status;
    }
    const uint8_t *start = iterator->slice.data + iterator->consumed;
    struct minikv_item *next = &iterator->item;
    memcpy(next, start, sizeof *next);
    next->key.data = start + sizeof *next;
    next->value.data = start + sizeof *next + next->key.size + 1;
    iterator->consumed += sizeof *next + next->key.size + 1 + next->value.size + 1;
    *item = next;
    return MINIKV_OK;
}

enum minikv_status minikv_next(struct minikv_iterator *iterator, const struct minikv_item **item)
{
    const struct patience patience = handle_patience(&iterator->db);
    return iterator_next(iterator, &patience, item);
}

void minikv_iterator_free(struct minikv_iterator *iterator)
{
    if (iterator != NULL) {
        reading_unpin(&iterator->db, &iterator->pin);
        handle_release(&iterator->db);
        buffer_free(&iterator->position);
        buffer_free(&iterator->slice);
        free(iterator);
    }
}
