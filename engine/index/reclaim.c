/* A superseded entry can be freed the moment that it is dropped from its chain: every section began
 * after its successor was published, and no pin sees it, so no reader has a reason to touch it.
 * Versions are different, since a reader passes through them on its way to others. They wait as
 * garbage until every section that began before they were unlinked has ended. */
#include "engine/index/reclaim.h"

enum {
    SLICE = 2048, /* versions settled, or slots swept or freed */
    SLOTS_WORTH_RENEWING = 4096,
};

void reclaim_retire(struct index *index, struct version *version)
{
    version->next = index->gathering.versions;
    index->gathering.versions = version;
}

void reclaim_remove_key(struct index *index, struct version *version)
{
    struct keyspace *keyspace = version->keyspace;
    const struct bytes key = entry_key(version->content);
    order_remove(&keyspace->order, version->id, key);
    lookup_remove(&keyspace->lookup, version->id, lookup_hash(index->secret, key));
    cell_store(slots_at(&keyspace->slots, version->id), 0);
    index_touch(index, version->database);
    version->owns_content = true;
    version->owns_id = true;
    reclaim_retire(index, version);
}

static void push_keyspace(struct keyspace **list, struct keyspace *keyspace)
{
    keyspace->next = *list;
    *list = keyspace;
}

/* What it costs to keep the content just below a version. */
static uint64_t cost_of_older(const struct version *version)
{
    const void *content = cell_newest(&version->older);
    if (version->keyspace == NULL) {
        return keyspace_footprint(content);
    }
    const uint64_t whole = entry_footprint(content);
    const uint64_t copied = (uint64_t)version->copied_kb * 1024;
    return whole < copied ? whole : copied;
}

/* Has version_bytes include that cost, or leave it out. */
static void count_older(struct index *index, struct version *version, bool counted)
{
    if (version->older_counted != counted) {
        index->version_bytes += counted ? cost_of_older(version) : -cost_of_older(version);
        version->older_counted = counted;
    }
}

static void free_version(struct index *index, struct version *version)
{
    index->version_bytes -= sizeof *version;
    version_pool_give_back(&index->versions, version);
}

/* Drops what lies below `version` and is seen by no pin. */
static void prune(struct index *index, struct version *version)
{
    for (struct version *kept = version; kept != NULL && cell_load(&kept->older) != 0;) {
        struct version *older = link_version(cell_load(&kept->older));
        if (needs_any(&index->needs, older == NULL ? 0 : older->sequence, kept->sequence)) {
            count_older(index, kept, true);
            kept = older;
            continue;
        }
        count_older(index, kept, false);
        void *content = cell_newest(&kept->older);
        cell_store(&kept->older, older == NULL ? 0 : cell_load(&older->older));
        if (version->keyspace != NULL) {
            entry_destroy_later(content, &index->doomed_members);
        } else {
            push_keyspace(&index->gathering.keyspaces, content); /* garbage may name it */
        }
        if (older != NULL) {
            count_older(index, older, false);
            const uint32_t copied_kb = (uint32_t)kept->copied_kb + older->copied_kb;
            kept->copied_kb =
                (copied_kb < COPIED_KB_ALL ? copied_kb : COPIED_KB_ALL) & COPIED_KB_ALL;
            reclaim_retire(index, older);
        }
    }
}

/* For a version that every section can see. */
static void settle(struct index *index, struct version *version)
{
    prune(index, version);
    struct cell *cell = reclaim_cell_of(index, version);
    if (cell_load(cell) != link_to_version(version)) {
        return; /* the newer version will see to this one */
    }
    const bool is_key = version->keyspace != NULL;
    if (is_key && entry_if_present(version->content) == NULL && cell_load(&version->older) == 0) {
        reclaim_remove_key(index, version);
    } else if (!needs_any(&index->needs, 0, version->sequence)) {
        cell_store(cell, (uintptr_t)version->content);
        reclaim_retire(index, version);
    } else if (is_key) {
        slots_mark(&version->keyspace->slots, version->id);
    }
}

static bool can_settle(const struct index *index)
{
    return index->unsettled != NULL && index->unsettled->sequence <= index->needs.horizon;
}

static void settle_slice(struct index *index)
{
    /* The share of the backlog keeps pace with groups of any size. */
    for (size_t left = SLICE + index->unsettled_count / 16; left > 0 && can_settle(index); left--) {
        struct version *version = index->unsettled;
        index->unsettled = version->next;
        __builtin_prefetch(version->next);
        index->unsettled_count--;
        index->settled_sequence = version->sequence;
        settle(index, version);
    }
}

/* One whose newest version is still unsettled will be seen to anyway. */
static void settle_again(struct index *index, const struct cell *cell)
{
    struct version *version = link_version(cell_load(cell));
    if (version != NULL && version->sequence <= index->settled_sequence) {
        settle(index, version);
    }
}

/* Goes over the cells that were left unsettled for the sake of a pin. */
static void sweep_slice(struct index *index)
{
    for (int done = 0; done < SLICE && index->sweep_database < DATABASES;) {
        struct slots *slots = &index_keyspace(index, index->sweep_database)->slots;
        const uint32_t first = slots_take_mark(slots, index->sweep_id);
        if (first == NO_ID) {
            settle_again(index, &index->databases[index->sweep_database++]);
            index->sweep_id = 0;
            continue;
        }
        for (index->sweep_id = first; index->sweep_id < first + SLOTS_PER_MARK; done++) {
            settle_again(index, slots_at(slots, index->sweep_id++));
        }
    }
}

static void free_garbage(struct index *index, struct garbage *garbage)
{
    while (garbage->versions != NULL) {
        struct version *version = garbage->versions;
        garbage->versions = version->next;
        if (version->owns_id) {
            slots_give_back(&version->keyspace->slots, version->id);
        }
        if (version->owns_content && version->keyspace != NULL) {
            entry_destroy_later(version->content, &index->doomed_members);
        } else if (version->owns_content) {
            push_keyspace(&index->doomed, version->content);
        }
        free_version(index, version);
    }
    while (garbage->keyspaces != NULL) {
        struct keyspace *keyspace = garbage->keyspaces;
        garbage->keyspaces = keyspace->next;
        push_keyspace(&index->doomed, keyspace);
    }
}

static bool is_empty(const struct garbage *garbage)
{
    return garbage->versions == NULL && garbage->keyspaces == NULL;
}

/* Takes the newest content off a cell that nobody reads; NULL once it is empty. */
static void *pop_content(struct index *index, struct cell *cell)
{
    void *content = cell_newest(cell);
    struct version *version = link_version(cell_load(cell));
    cell_store(cell, version == NULL ? 0 : cell_load(&version->older));
    if (version != NULL) {
        count_older(index, version, false);
        free_version(index, version);
    }
    return content;
}

/* Frees up to `limit` keys of a keyspace that nobody reads; true when none is left. */
static bool free_keys(struct index *index, struct slots *slots, size_t limit)
{
    for (; limit > 0 && slots->end > 0; limit--) {
        struct cell *slot = slots_at(slots, --slots->end);
        for (struct entry *entry; (entry = pop_content(index, slot)) != NULL;) {
            entry_destroy_later(entry, &index->doomed_members);
        }
    }
    return slots->end == 0;
}

static void free_doomed(struct index *index, size_t limit)
{
    for (size_t freed = 0; index->doomed != NULL && freed < limit;) {
        struct keyspace *keyspace = index->doomed;
        freed += keyspace->slots.end + 1;
        if (free_keys(index, &keyspace->slots, limit)) {
            index->doomed = keyspace->next;
            keyspace_destroy(keyspace);
        }
    }
    members_free_backlog(&index->doomed_members, limit);
}

enum reclaim_outlook reclaim_slice(struct index *index)
{
    assert(index->unpublished == NULL);
    index->pin_has_gone |= readers_survey(&index->readers, &index->needs);
    const uint64_t horizon = index->needs.horizon;
    const size_t pace = SLICE + index->unsettled_count;

    if (index->waiting.sequence <= horizon) {
        free_garbage(index, &index->waiting);
    }
    settle_slice(index);
    sweep_slice(index);
    free_doomed(index, pace);

    bool resizing = false;
    bool awaits_sequence = false;
    for (uint8_t database = 0; database < DATABASES; database++) {
        struct lookup *lookup = &index_keyspace(index, database)->lookup;
        if (lookup_continue_resize(lookup)) {
            resizing = true;
            index_touch(index, database);
        }
        awaits_sequence |= lookup_free_retired(lookup, horizon, index->sequence + 1);
    }
    if (is_empty(&index->waiting) && !is_empty(&index->gathering)) {
        index->waiting = index->gathering;
        index->waiting.sequence = index->sequence + 1;
        index->gathering = (struct garbage){0};
        awaits_sequence = true;
    }
    /* A step that changes nothing tells the sections that begin from now on from the others. */
    index->sequence += awaits_sequence;
    index_publish(index);

    if (can_settle(index) || resizing || index->doomed != NULL || index->doomed_members != NULL ||
        index->sweep_database < DATABASES) {
        return RECLAIM_MORE_NOW;
    }
    const bool much_left = index->unsettled_count > SLICE || index->waiting.keyspaces != NULL ||
                           index->gathering.keyspaces != NULL;
    return much_left ? RECLAIM_HELD_UP : RECLAIM_LITTLE_LEFT;
}

void reclaim_tick(struct index *index)
{
    if (index->pin_has_gone && index->sweep_database == DATABASES) {
        index->pin_has_gone = false;
        index->sweep_database = 0;
    }
    for (uint8_t database = 0; database < DATABASES; database++) {
        const struct keyspace *keyspace = index_keyspace(index, database);
        if (keyspace->lookup.count == 0 && keyspace->slots.end >= SLOTS_WORTH_RENEWING) {
            (void)index_flush(index, database, CHANGE_RENEW); /* or at the next tick */
        }
    }
    index_publish(index);
}

void reclaim_keyspace(struct index *index, struct keyspace *keyspace)
{
    free_keys(index, &keyspace->slots, SIZE_MAX);
    members_free_backlog(&index->doomed_members, SIZE_MAX);
    keyspace_destroy(keyspace);
}

void reclaim_everything(struct index *index)
{
    assert(index->unpublished == NULL);
    free_garbage(index, &index->waiting);
    free_garbage(index, &index->gathering);
    free_doomed(index, SIZE_MAX);
    for (size_t database = 0; database < DATABASES; database++) {
        struct cell *cell = &index->databases[database];
        for (struct keyspace *keyspace; (keyspace = pop_content(index, cell)) != NULL;) {
            reclaim_keyspace(index, keyspace);
        }
    }
}
