#include "engine/store/parts.h"

static_assert(VIEW_READER_LIMIT + 2 == READER_LIMIT, "the writer and the exporter have one each");
static_assert(VIEW_PIN_LIMIT + 1 == PIN_LIMIT, "a snapshot can always pin");
static_assert((int)VIEW_PREFETCH_LIMIT == (int)LOOKUP_PREFETCH_LIMIT, "one batch, two names");

struct reader *view_take_reader(struct store *store)
{
    return readers_take(&store->index->readers);
}

void view_return_reader(struct reader *reader)
{
    readers_give_back(reader);
}

void view_open(struct view *view, struct store *store, struct reader *reader)
{
    *view = (struct view){.index = store->index, .reader = reader};
    /* A sequence from before a step back, with a time from after it, would show expired keys. */
    uint64_t steps_back = 0;
    do {
        steps_back = store->timeline.steps_back;
        view->sequence = reader_enter(&store->index->readers, reader);
        view->now_ms = timeline_now_ms(&store->timeline);
    } while (steps_back != store->timeline.steps_back);
}

void view_end(struct view *view)
{
    reader_leave(view->reader);
}

static const struct keyspace *keyspace_of(const struct view *view, uint8_t database)
{
    return cell_read(&view->index->databases[database], view->sequence);
}

static const struct entry *if_alive(const struct view *view, const struct entry *entry)
{
    return entry == NULL || entry_is_expired(entry, view->now_ms) ? NULL : entry;
}

static const struct entry *find(const struct view *view, uint8_t database, struct bytes key)
{
    return keyspace_read(keyspace_of(view, database), key, view->sequence);
}

const struct entry *view_peek(const struct view *view, uint8_t database, struct bytes key)
{
    return if_alive(view, find(view, database, key));
}

const struct entry *view_get(const struct view *view, uint8_t database, struct bytes key)
{
    struct reader *reader = view->reader;
    const struct entry *entry = find(view, database, key);
    if (if_alive(view, entry) == NULL) {
        counter_add(&reader->misses, 1);
        counter_add(&reader->expired_on_read, entry != NULL);
        return NULL;
    }
    counter_add(&reader->hits, 1);
    usage_note_read(&view->index->usage_rule, entry, &reader->dice);
    return entry;
}

bool view_is_expired(const struct view *view, uint8_t database, struct bytes key)
{
    const struct entry *entry = find(view, database, key);
    return entry != NULL && entry_is_expired(entry, view->now_ms);
}

void view_prefetch(const struct view *view, uint8_t database, const struct bytes *keys,
                   size_t count)
{
    assert(count <= VIEW_PREFETCH_LIMIT);
    lookup_prefetch(&keyspace_of(view, database)->lookup, keys, count);
}

uint64_t view_size(const struct view *view, uint8_t database)
{
    return view->is_writers ? index_keyspace(view->index, database)->tally.keys
                            : counter_get(&view->index->figures[database].keys);
}

const struct entry *view_random(const struct view *view, uint8_t database)
{
    const struct keyspace *keyspace = keyspace_of(view, database);
    struct dice *dice = &view->reader->dice;
    /* The table may be swapped for a larger one part-way, which starts the round again. */
    uint32_t buckets = 0;
    while (buckets != lookup_bucket_count(&keyspace->lookup)) {
        buckets = lookup_bucket_count(&keyspace->lookup);
        const uint64_t first = dice_below(dice, buckets);
        for (uint64_t bucket = first; bucket < first + buckets; bucket++) {
            uint32_t ids[LOOKUP_BUCKET_IDS];
            const size_t count = lookup_bucket_ids(&keyspace->lookup, bucket, ids);
            const size_t start = count == 0 ? 0 : dice_below(dice, count);
            for (size_t i = 0; i < count; i++) {
                const struct cell *slot = slots_at(&keyspace->slots, ids[(start + i) % count]);
                const struct entry *entry = entry_if_present(cell_read(slot, view->sequence));
                if (if_alive(view, entry) != NULL) {
                    return entry;
                }
            }
        }
    }
    return NULL;
}

struct pin *view_pin(const struct view *view, enum pin_kind kind)
{
    const struct pin wanted = {
        .sequence = view->sequence, .now_ms = view->now_ms, .revocable = kind == PIN_REVOCABLE};
    return readers_pin(&view->index->readers, &wanted, VIEW_PIN_LIMIT);
}

bool view_recall(const struct view *view, const struct pin *pin, struct view *past)
{
    *past = *view;
    /* A pin from a transaction is ahead of the other threads until that commits. */
    if (pin->sequence > view->sequence || !reader_recall(view->reader, pin)) {
        return false;
    }
    past->sequence = pin->sequence;
    past->now_ms = pin->now_ms;
    return true;
}

void view_unpin(struct pin *pin)
{
    readers_unpin(pin);
}
