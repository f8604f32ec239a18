#include "engine/index/index.h"

#include "engine/index/reclaim.h"

static_assert(sizeof(struct version) <= 48, "every write makes one");
static_assert(DATABASES <= 32, "`touched` has a bit for each");

struct index *index_create(uint64_t secret)
{
    struct index *index = memory_create_table(sizeof *index);
    if (index == NULL) {
        return NULL;
    }
    index->secret = secret;
    index->sweep_database = DATABASES;
    readers_init(&index->readers, ~secret);
    index->sequence = index->readers.published;
    for (uint8_t database = 0; database < DATABASES; database++) {
        struct keyspace *keyspace = keyspace_create(secret);
        if (keyspace == NULL) {
            index_destroy(index);
            return NULL;
        }
        cell_store(&index->databases[database], (uintptr_t)keyspace);
        index_touch(index, database);
    }
    index_publish(index);
    return index;
}

void index_destroy(struct index *index)
{
    if (index != NULL) {
        reclaim_everything(index);
        version_pool_destroy(&index->versions);
        readers_destroy(&index->readers);
        memory_destroy_table(index, sizeof *index);
    }
}

struct place index_find(const struct index *index, uint8_t database, struct bytes key)
{
    struct place place = {.keyspace = index_keyspace(index, database), .database = database};
    place.hash = lookup_hash(index->secret, key);
    place.id = lookup_find(&place.keyspace->lookup, key, place.hash);
    if (place.id != NO_ID) {
        place.entry = entry_if_present(slots_newest(&place.keyspace->slots, place.id));
    }
    return place;
}

struct place index_place_of(const struct index *index, uint8_t database, uint32_t id)
{
    struct keyspace *keyspace = index_keyspace(index, database);
    return (struct place){
        .keyspace = keyspace,
        .id = id,
        .database = database,
        .entry = entry_if_present(slots_newest(&keyspace->slots, id)),
    };
}

void index_touch(struct index *index, uint8_t database)
{
    if ((index->touched >> database & 1) == 0) {
        index->touched |= 1U << database;
        index->untouched_bytes -= counter_get(&index->figures[database].memory_bytes);
    }
}

/* Needs a version reserved. */
static void push_version(struct index *index, struct cell *cell, const struct place *place,
                         void *content, enum change change)
{
    struct version *version = version_pool_take(&index->versions);
    *version = (struct version){
        .sequence = ++index->sequence,
        .content = content,
        .older = {cell_load(cell)},
        .next = index->unpublished,
        .keyspace = place->keyspace,
        .id = place->id,
        .database = place->database & 0x1fU,
        .change = change & 7U,
        .copied_kb = COPIED_KB_ALL,
    };
    index->unpublished = version;
    index->version_bytes += sizeof *version;
    index_touch(index, place->database);
    cell_store(cell, link_to_version(version));
}

static bool put_new_key(struct index *index, struct place place, struct entry *entry,
                        enum change change)
{
    struct keyspace *keyspace = place.keyspace;
    struct order_spot spot;
    place.id = slots_take(&keyspace->slots);
    if (place.id == NO_ID) {
        return false;
    }
    if (!lookup_make_room(&keyspace->lookup) || !keyspace_prepare(keyspace, place.id, entry) ||
        !order_make_room(&keyspace->order, entry_key(entry), &spot)) {
        slots_give_back(&keyspace->slots, place.id);
        return false;
    }
    /* Nothing fails from here on. The slot is filled before a reader can come upon its id. */
    push_version(index, slots_at(&keyspace->slots, place.id), &place, entry, change);
    order_insert(&keyspace->order, spot, place.id);
    lookup_insert(&keyspace->lookup, place.id, place.hash);
    keyspace_account(keyspace, place.id, NULL, entry);
    return true;
}

bool index_put(struct index *index, const struct place *place, struct entry *entry,
               enum change change, size_t copied_bytes)
{
    if (!version_pool_reserve(&index->versions)) {
        return false;
    }
    if (place->id == NO_ID) {
        return put_new_key(index, *place, entry, change);
    }
    if (!keyspace_prepare(place->keyspace, place->id, entry)) {
        return false;
    }
    struct cell *slot = slots_at(&place->keyspace->slots, place->id);
    keyspace_account(place->keyspace, place->id, place->entry, entry);
    push_version(index, slot, place, entry, change);
    if (copied_bytes / 1024 < COPIED_KB_ALL) {
        index->unpublished->copied_kb = (copied_bytes / 1024 + 1) & COPIED_KB_ALL;
    }
    return true;
}

bool index_flush(struct index *index, uint8_t database, enum change change)
{
    struct keyspace *empty =
        version_pool_reserve(&index->versions) ? keyspace_create(index->secret) : NULL;
    if (empty == NULL) {
        return false;
    }
    const struct place whole = {.id = NO_ID, .database = database};
    push_version(index, &index->databases[database], &whole, empty, change);
    return true;
}

static void undo(struct index *index, struct version *version)
{
    const uintptr_t older = cell_load(&version->older);
    struct keyspace *keyspace = version->keyspace;
    const struct entry *restored = keyspace == NULL ? NULL : cell_newest(&version->older);
    index_touch(index, version->database);
    if (keyspace != NULL) {
        keyspace_account(keyspace, version->id, version->content, restored);
        if (restored == NULL) {
            reclaim_remove_key(index, version);
            return;
        }
    }
    cell_store(reclaim_cell_of(index, version), older);
    version->owns_content = true;
    reclaim_retire(index, version);
}

void index_rollback(struct index *index, uint64_t sequence)
{
    while (index->unpublished != NULL && index->unpublished->sequence > sequence) {
        struct version *version = index->unpublished;
        index->unpublished = version->next;
        undo(index, version);
    }
}

static void publish_figures(struct index *index)
{
    for (; index->touched != 0; index->touched &= index->touched - 1) {
        const uint8_t database = (uint8_t)__builtin_ctz(index->touched);
        const struct keyspace *keyspace = index_keyspace(index, database);
        const struct tally *tally = &keyspace->tally;
        struct database_figures *figures = &index->figures[database];
        counter_set(&figures->keys, tally->keys);
        counter_set(&figures->keys_with_deadline, tally->keys_with_deadline);
        counter_set(&figures->mean_deadline_ms,
                    tally->keys_with_deadline == 0
                        ? 0
                        : (uint64_t)(tally->deadline_sum_ms / tally->keys_with_deadline));
        counter_set(&figures->dataset_bytes, tally->dataset_bytes);
        counter_set(&figures->memory_bytes, keyspace_footprint(keyspace));
        index->untouched_bytes += counter_get(&figures->memory_bytes);
    }
    counter_set(&index->published_version_bytes, index->version_bytes);
}

const struct version *index_publish(struct index *index)
{
    struct version *newest = index->unpublished;
    struct version *oldest = NULL;
    while (index->unpublished != NULL) {
        struct version *version = index->unpublished;
        index->unpublished = version->next;
        version->next = oldest;
        oldest = version;
        index->unsettled_count++;
    }
    if (oldest != NULL) {
        *(index->unsettled == NULL ? &index->unsettled : &index->last_unsettled->next) = oldest;
        index->last_unsettled = newest;
    }
    publish_figures(index);
    if (index->readers.published != index->sequence) {
        index->readers.published = index->sequence;
    }
    return oldest;
}

uint64_t index_footprint(const struct index *index)
{
    uint64_t bytes = index->untouched_bytes;
    for (uint32_t touched = index->touched; touched != 0; touched &= touched - 1) {
        bytes += keyspace_footprint(index_keyspace(index, (uint8_t)__builtin_ctz(touched)));
    }
    return bytes;
}
