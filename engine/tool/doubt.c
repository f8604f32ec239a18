#include "engine/tool/doubt.h"

#include "engine/tool/lines.h"

static struct bytes bytes_of_name(const json_t *name)
{
    return bytes_of(json_string_value(name), json_string_length(name));
}

json_t *doubt_name(uint8_t database, struct bytes key)
{
    uint8_t name[1 + KEY_SIZE_LIMIT];
    name[0] = database;
    (void)bytes_copy(name + 1, key);
    return json_stringn_nocheck((const char *)name, 1 + key.size);
}

void doubt_add(json_t *set, const json_t *name)
{
    (void)json_object_setn_new_nocheck(set, json_string_value(name), json_string_length(name),
                                       json_null());
}

static bool has(const json_t *set, const json_t *name)
{
    return json_object_getn(set, json_string_value(name), json_string_length(name)) != NULL;
}

json_t *doubt_list(json_t *set)
{
    json_t *list = json_array();
    for (void *at = json_object_iter(set); at != NULL; at = json_object_iter_next(set, at)) {
        const char *name = json_object_iter_key(at);
        const struct bytes key = bytes_of(name + 1, json_object_iter_key_len(at) - 1);
        (void)json_array_append_new(list, lines_of_key((uint8_t)name[0], key));
    }
    return list;
}

struct doubt doubt_create(void)
{
    return (struct doubt){
        .doubtful = json_object(), .settled = json_object(), .lost_ranges = json_array()};
}

void doubt_destroy(struct doubt *doubt)
{
    json_decref(doubt->doubtful);
    json_decref(doubt->settled);
    json_decref(doubt->lost_ranges);
}

void doubt_note_gap(struct doubt *doubt)
{
    doubt->after_gap = true;
    doubt->flushed = 0;
    (void)json_object_clear(doubt->settled);
}

void doubt_note_lost_range(struct doubt *doubt, json_t *first, json_t *last)
{
    (void)json_array_append_new(doubt->lost_ranges, json_pack("[O?O?]", first, last));
}

static bool is_in_lost_range(const struct doubt *doubt, struct bytes name)
{
    for (size_t i = 0; i < json_array_size(doubt->lost_ranges); i++) {
        const json_t *range = json_array_get(doubt->lost_ranges, i);
        const json_t *last = json_array_get(range, 1);
        if (bytes_compare(bytes_of_name(json_array_get(range, 0)), name) <= 0 &&
            (json_is_null(last) || bytes_compare(name, bytes_of_name(last)) <= 0)) {
            return true;
        }
    }
    return false;
}

static bool is_trusted(const struct doubt *doubt, uint8_t database, const json_t *name)
{
    if (has(doubt->doubtful, name)) {
        return false;
    }
    return (doubt->flushed >> database & 1) != 0 || has(doubt->settled, name) ||
           (!doubt->after_gap && !is_in_lost_range(doubt, bytes_of_name(name)));
}

static void note_flush(struct doubt *doubt, uint8_t database)
{
    doubt->flushed |= 1U << database;
    for (void *at = json_object_iter(doubt->doubtful); at != NULL;) {
        const char *name = json_object_iter_key(at);
        const size_t size = json_object_iter_key_len(at);
        at = json_object_iter_next(doubt->doubtful, at);
        if ((uint8_t)name[0] == database) {
            (void)json_object_deln(doubt->doubtful, name, size);
        }
    }
}

void doubt_note_record(struct doubt *doubt, const struct record *record)
{
    if (!doubt->after_gap && json_array_size(doubt->lost_ranges) == 0) {
        return;
    }
    if (record->kind == RECORD_FLUSH) {
        note_flush(doubt, record->database);
        return;
    }
    json_t *name = doubt_name(record->database, record->key);
    const bool was_trusted = is_trusted(doubt, record->database, name);
    bool trusted = was_trusted || record->kind == RECORD_SET || record->kind == RECORD_DELETE;
    if (record->kind == RECORD_COPY) {
        json_t *source = doubt_name(record->source_database, record->other);
        trusted = is_trusted(doubt, record->source_database, source);
        json_decref(source);
    }
    if (!trusted) {
        doubt_add(doubt->doubtful, name);
    } else if (!was_trusted) {
        (void)json_object_deln(doubt->doubtful, json_string_value(name), json_string_length(name));
        doubt_add(doubt->settled, name);
    }
    json_decref(name);
}
