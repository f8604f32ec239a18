#include "engine/index/load.h"

#include "engine/index/reclaim.h"
#include "engine/index/sort.h"

/* An id is not used twice while loading, so that a snapshot's keys keep theirs in sorted order. */
bool load_put(const struct place *place, struct entry *entry)
{
    struct keyspace *keyspace = place->keyspace;
    const bool is_new = place->id == NO_ID;
    const bool removes = entry->form == ENTRY_TOMBSTONE;
    assert(!is_new || !removes);

    const uint32_t id = is_new ? slots_take(&keyspace->slots) : place->id;
    if (id == NO_ID || !keyspace_prepare(keyspace, id, entry) ||
        (is_new && !lookup_make_room(&keyspace->lookup))) {
        return false;
    }
    struct cell *slot = slots_at(&keyspace->slots, id);
    struct entry *before = cell_newest(slot);
    keyspace_account(keyspace, id, before, entry);
    cell_store(slot, removes ? 0 : (uintptr_t)entry);
    if (is_new) {
        lookup_insert(&keyspace->lookup, id, place->hash);
    } else if (removes) {
        lookup_remove(&keyspace->lookup, id, place->hash);
        entry_destroy(entry);
    }
    entry_destroy(before);
    (void)lookup_free_retired(&keyspace->lookup, 1, 1);
    return true;
}

bool load_flush(struct index *index, uint8_t database)
{
    struct keyspace *empty = keyspace_create(index->secret);
    if (empty == NULL) {
        return false;
    }
    reclaim_keyspace(index, index_keyspace(index, database));
    cell_store(&index->databases[database], (uintptr_t)empty);
    return true;
}

static bool finish_keyspace(struct keyspace *keyspace)
{
    struct slots *slots = &keyspace->slots;
    const size_t count = keyspace->lookup.count;
    lookup_resize_now(&keyspace->lookup, count);
    (void)lookup_free_retired(&keyspace->lookup, 1, 1);

    uint32_t *ids = memory_create_table(count * sizeof *ids);
    if (ids == NULL) {
        return false;
    }
    size_t left = count;
    for (uint32_t id = slots->end; id-- > 0;) {
        if (slots_newest(slots, id) != NULL) {
            ids[--left] = id;
        } else {
            slots_give_back(slots, id);
        }
    }
    const bool built = sort_ids(slots, ids, count) && order_build(&keyspace->order, ids, count);
    memory_destroy_table(ids, count * sizeof *ids);
    return built;
}

bool load_finish(struct index *index)
{
    for (uint8_t database = 0; database < DATABASES; database++) {
        struct keyspace *keyspace = index_keyspace(index, database);
        if (keyspace->lookup.count > 0 ? !finish_keyspace(keyspace)
                                       : keyspace->slots.end > 0 && !load_flush(index, database)) {
            return false;
        }
        index_touch(index, database);
    }
    index_publish(index);
    return true;
}
