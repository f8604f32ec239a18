/* Going through keys: by prefix, range or pattern; counting them; dumping them. */
#include <stdlib.h>

#include "engine/api/iterator.h"
#include "engine/base/glob.h"

enum {
    SLICE_KEYS = 1024,
    SLICE_MATCHING_STEPS = 1 << 20, /* matching may compare each byte with each of the pattern's */
    PATTERN_LIMIT = 64 * 1024,
    PATTERN_PREFIX_SIZE = 1024,
    DUMP_PIECE_SIZE = 64 * 1024,
};

/* `pattern` is NULL for none. */
static enum minikv_status fill_keys(struct minikv_iterator *iterator, const struct view *view,
                                    struct range range, const struct bytes *pattern)
{
    /* Room comes first, so that noting how far the slice got cannot fail. */
    if (!iterator->has_position && !buffer_reserve(&iterator->position, KEY_SIZE_LIMIT)) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    range.reverse = (iterator->flags & MINIKV_SCAN_REVERSE) != 0;
    struct walk walk;
    walk_start(&walk, view, iterator->db.database,
               iterator->has_position ? range_after(range, buffer_bytes(&iterator->position))
                                      : range,
               SLICE_KEYS);

    enum minikv_status status = MINIKV_OK;
    struct bytes reached = {0}; /* a key's bytes are never at NULL */
    for (size_t steps = 0; iterator_has_room(iterator) && steps < SLICE_MATCHING_STEPS;) {
        const struct entry *entry = walk_next(&walk);
        if (entry != NULL && (pattern == NULL || glob_match(*pattern, entry_key(entry)))) {
            status = iterator_add_entry(iterator, entry);
        }
        if (status != MINIKV_OK) {
            break;
        }
        reached = walk_position(&walk);
        if (entry == NULL) {
            break;
        }
        steps += pattern == NULL ? 0 : pattern->size * reached.size;
    }
    iterator->drained = status == MINIKV_OK && walk_is_finished(&walk);
    if (!iterator->drained && reached.data != NULL) {
        iterator->has_position = buffer_assign(&iterator->position, reached);
    }
    return status;
}

static enum minikv_status fill_by_prefix(struct minikv_iterator *iterator, const struct view *view)
{
    return fill_keys(iterator, view, (struct range){.prefix = iterator->arguments[0]}, NULL);
}

static enum minikv_status fill_by_range(struct minikv_iterator *iterator, const struct view *view)
{
    const struct bytes end = iterator->arguments[1];
    const struct range range = {.min = {BOUND_INCLUSIVE, iterator->arguments[0]},
                                .max = {end.size == 0 ? BOUND_NONE : BOUND_EXCLUSIVE, end}};
    return fill_keys(iterator, view, range, NULL);
}

static enum minikv_status fill_by_pattern(struct minikv_iterator *iterator, const struct view *view)
{
    const struct bytes pattern = iterator->arguments[0];
    uint8_t prefix[PATTERN_PREFIX_SIZE];
    const struct range range = {.prefix = glob_literal_prefix(pattern, prefix, sizeof prefix)};
    const bool takes_all = bytes_equal(pattern, bytes_of_text("*")); /* the empty key too */
    return fill_keys(iterator, view, range, takes_all ? NULL : &pattern);
}

enum minikv_status minikv_scan(struct minikv *db, struct minikv_bytes prefix, uint64_t limit,
                               uint32_t flags, struct minikv_iterator **iterator)
{
    return iterator_create(db, fill_by_prefix, bytes_from(prefix), (struct bytes){0}, limit, flags,
                           iterator);
}

enum minikv_status minikv_scan_range(struct minikv *db, struct minikv_bytes start,
                                     struct minikv_bytes end, uint64_t limit, uint32_t flags,
                                     struct minikv_iterator **iterator)
{
    return iterator_create(db, fill_by_range, bytes_from(start), bytes_from(end), limit, flags,
                           iterator);
}

enum minikv_status minikv_keys(struct minikv *db, struct minikv_bytes pattern, uint64_t limit,
                               uint32_t flags, struct minikv_iterator **iterator)
{
    if (pattern.size > PATTERN_LIMIT) {
        return failure_argument("the pattern is longer than 64 KiB");
    }
    return iterator_create(db, fill_by_pattern, bytes_from(pattern), (struct bytes){0}, limit,
                           flags, iterator);
}

typedef enum minikv_status key_visitor(void *context, struct bytes key);

/* One call as far as its deadline goes, however many keys there are. */
static enum minikv_status visit_keys(struct minikv *db, struct minikv_bytes prefix,
                                     key_visitor *visit, void *context)
{
    const struct patience patience = handle_patience(db);
    struct minikv_iterator *iterator = NULL;
    enum minikv_status status =
        minikv_scan(db, prefix, MINIKV_NO_LIMIT, MINIKV_SCAN_KEYS_ONLY, &iterator);
    while (status == MINIKV_OK) {
        const struct minikv_item *item = NULL;
        status = iterator_next(iterator, &patience, &item);
        if (status == MINIKV_NOT_FOUND) {
            status = MINIKV_OK;
            break;
        }
        status = status != MINIKV_OK ? status : visit(context, bytes_from(item->key));
    }
    minikv_iterator_free(iterator);
    return status;
}

static enum minikv_status count_key(void *count, struct bytes key)
{
    (void)key;
    ++*(uint64_t *)count;
    return MINIKV_OK;
}

enum minikv_status minikv_count(struct minikv *db, struct minikv_bytes prefix, uint64_t *count)
{
    uint64_t counted = 0;
    const enum minikv_status status = visit_keys(db, prefix, count_key, &counted);
    if (status == MINIKV_OK) {
        *count = counted;
    }
    return status;
}

struct dump {
    minikv_sink *sink;
    void *context;
    struct buffer text;
};

static enum minikv_status pour(struct dump *dump)
{
    const enum minikv_status status = dump->sink(dump->context, dump->text.data, dump->text.size);
    dump->text.size = 0;
    return status == MINIKV_OK ? status
                               : error_set(failure_here(), status, "the sink failed: %s",
                                           error_status_text(status));
}

static enum minikv_status dump_key(void *context, struct bytes key)
{
    struct dump *dump = context;
    bool fits = true;
    for (size_t i = 0; fits && i < key.size; i++) {
        const uint8_t byte = key.data[i];
        fits = byte >= ' ' && byte <= '~' && byte != '\\'
                   ? buffer_append(&dump->text, bytes_of(&byte, 1))
                   : buffer_format(&dump->text, "\\x%02x", byte);
    }
    if (!fits || !buffer_append(&dump->text, bytes_of_text("\n"))) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    return dump->text.size >= DUMP_PIECE_SIZE ? pour(dump) : MINIKV_OK;
}

enum minikv_status minikv_dump_keys(struct minikv *db, minikv_sink *sink, void *context)
{
    struct dump dump = {.sink = sink, .context = context};
    enum minikv_status status = visit_keys(db, minikv_text(""), dump_key, &dump);
    if (status == MINIKV_OK && dump.text.size > 0) {
        status = pour(&dump);
    }
    buffer_free(&dump.text);
    return status;
}
