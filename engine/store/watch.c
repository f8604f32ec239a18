#include "engine/store/watch.h"

#include <stdlib.h>

#include "engine/store/txn.h"

struct watch {
    struct watched_key *keys;
    size_t count;
    int64_t earliest_deadline_ms;
    bool broken;
};

struct watched_key {
    struct watched_key *next_in_bucket;
    struct watched_key *next_in_set;
    struct watch *set;
    uint64_t hash;
    uint64_t since; /* changes up to this sequence came before the watch */
    bool existed;   /* if not, removing it is no change */
    uint8_t database;
    size_t size;
    uint8_t data[];
};

static struct watched_key **bucket_of(const struct watches *watches, uint64_t hash)
{
    return &watches->buckets[hash & (watches->bucket_count - 1)];
}

static void link_key(struct watches *watches, struct watched_key *key)
{
    struct watched_key **bucket = bucket_of(watches, key->hash);
    key->next_in_bucket = *bucket;
    *bucket = key;
}

static bool make_room(struct watches *watches)
{
    if (watches->count < watches->bucket_count) {
        return true;
    }
    struct watches grown = *watches;
    grown.bucket_count = watches->bucket_count == 0 ? 16 : watches->bucket_count * 2;
    grown.buckets = calloc(grown.bucket_count, sizeof(struct watched_key *));
    if (grown.buckets == NULL) {
        return false;
    }
    for (size_t i = 0; i < watches->bucket_count; i++) {
        for (struct watched_key *key = watches->buckets[i], *next; key != NULL; key = next) {
            next = key->next_in_bucket;
            link_key(&grown, key);
        }
    }
    free(watches->buckets);
    *watches = grown;
    return true;
}

static bool names(const struct watched_key *watched, uint8_t database, struct bytes key)
{
    return watched->database == database &&
           bytes_equal(bytes_of(watched->data, watched->size), key);
}

static bool contains(const struct watches *watches, const struct watch *set,
                     const struct place *place, struct bytes key)
{
    const struct watched_key *watched = *bucket_of(watches, place->hash);
    while (watched != NULL && !(watched->set == set && names(watched, place->database, key))) {
        watched = watched->next_in_bucket;
    }
    return watched != NULL;
}

enum minikv_status watches_add(struct watches *watches, const struct index *index,
                               struct watch **set, uint8_t database, struct bytes key,
                               int64_t now_ms)
{
    const struct place place = index_find(index, database, key);
    if (*set != NULL && contains(watches, *set, &place, key)) {
        return MINIKV_OK;
    }
    if (*set != NULL && (*set)->count == WATCH_KEY_LIMIT) {
        return MINIKV_BATCH_TOO_BIG;
    }
    struct watched_key *watched = make_room(watches) ? malloc(sizeof *watched + key.size) : NULL;
    if (watched != NULL && *set == NULL && (*set = malloc(sizeof **set)) != NULL) {
        **set = (struct watch){.earliest_deadline_ms = INT64_MAX};
    }
    if (watched == NULL || *set == NULL) {
        free(watched);
        return MINIKV_NO_MEMORY;
    }
    *watched = (struct watched_key){
        .next_in_set = (*set)->keys,
        .set = *set,
        .hash = place.hash,
        .since = index->sequence,
        .existed = place.entry != NULL && !entry_is_expired(place.entry, now_ms),
        .database = database,
        .size = key.size,
    };
    bytes_copy(watched->data, key);
    link_key(watches, watched);
    watches->count++;
    (*set)->keys = watched;
    (*set)->count++;

    const int64_t deadline_ms = watched->existed ? entry_deadline_ms(place.entry) : NO_DEADLINE;
    if (deadline_ms != NO_DEADLINE && deadline_ms < (*set)->earliest_deadline_ms) {
        (*set)->earliest_deadline_ms = deadline_ms;
    }
    return MINIKV_OK;
}

void watches_remove(struct watches *watches, struct watch *set)
{
    while (set->keys != NULL) {
        struct watched_key *key = set->keys;
        struct watched_key **link = bucket_of(watches, key->hash);
        while (*link != key) {
            link = &(*link)->next_in_bucket;
        }
        *link = key->next_in_bucket;
        set->keys = key->next_in_set;
        watches->count--;
        free(key);
    }
    free(set);
}

static void notice_in_bucket(const struct watched_key *watched, const struct version *change)
{
    for (; watched != NULL; watched = watched->next_in_bucket) {
        const bool concerned = change->change == CHANGE_FLUSH
                                   ? watched->database == change->database
                                   : names(watched, change->database, entry_key(change->content));
        if (concerned && change->sequence > watched->since &&
            (watched->existed || change->change == CHANGE_WRITE)) {
            watched->set->broken = true;
        }
    }
}

void watches_notice(struct watches *watches, const struct index *index)
{
    const struct version *change = watches->count == 0 ? NULL : index->unpublished;
    for (; change != NULL && change->sequence > watches->noticed_sequence; change = change->next) {
        if (change->change == CHANGE_FLUSH) {
            for (size_t i = 0; i < watches->bucket_count; i++) {
                notice_in_bucket(watches->buckets[i], change);
            }
        } else {
            const uint64_t hash = lookup_hash(index->secret, entry_key(change->content));
            notice_in_bucket(*bucket_of(watches, hash), change);
        }
    }
    watches->noticed_sequence = index->sequence;
}

void watches_break_after(struct watches *watches, uint64_t sequence)
{
    for (size_t i = 0; i < watches->bucket_count; i++) {
        for (struct watched_key *key = watches->buckets[i]; key != NULL;
             key = key->next_in_bucket) {
            key->set->broken |= key->since > sequence;
        }
    }
}

bool watch_is_broken(const struct watch *set, int64_t now_ms)
{
    return set->broken || set->earliest_deadline_ms < now_ms;
}

void watches_destroy(struct watches *watches)
{
    for (size_t i = 0; i < watches->bucket_count; i++) {
        for (struct watched_key *key = watches->buckets[i], *next; key != NULL; key = next) {
            next = key->next_in_bucket;
            if (--key->set->count == 0) {
                free(key->set);
            }
            free(key);
        }
    }
    free(watches->buckets);
}
