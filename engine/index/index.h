/* The index: every database, as of every sequence that somebody is reading.
 *
 * Each change takes the next sequence number and puts a version on top of a cell. Readers ignore it
 * until the sequence is published, and until then it can be rolled back. A version then passes
 * through three lists:
 *
 *   unpublished --publish--> unsettled --horizon passes--> garbage --horizon passes--> freed
 *
 * Settling drops the older versions that no pin can see and, if none is left, puts the content
 * straight into the cell. Everything here is the writer's unless it says otherwise. */
#ifndef MINIKV_INDEX_INDEX_H
#define MINIKV_INDEX_INDEX_H

#include "engine/index/eviction.h"
#include "engine/index/keyspace.h"
#include "engine/index/readers.h"
#include "engine/index/version_pool.h"

/* What any thread may know of a database, as of the last publication. */
struct database_figures {
    struct counter keys;
    struct counter keys_with_deadline;
    struct counter mean_deadline_ms;
    struct counter dataset_bytes;
    struct counter memory_bytes;
};

/* Unlinked, but perhaps still in the hands of a reader that began before `sequence`. */
struct garbage {
    struct version *versions;
    struct keyspace *keyspaces;
    uint64_t sequence;
};

struct index {
    /* Read by every reader, and seldom written. */
    struct cell databases[DATABASES];
    uint64_t secret;
    _Alignas(CACHE_LINE) struct usage_rule usage_rule;

    struct readers readers;

    _Alignas(CACHE_LINE) struct database_figures figures[DATABASES];
    struct counter published_version_bytes;

    _Alignas(CACHE_LINE) uint64_t sequence; /* of the newest change */
    uint32_t touched;                       /* a bit for each database whose figures are stale */
    uint64_t untouched_bytes;               /* the footprint of the others */
    uint64_t version_bytes;                 /* versions, and the content that pins keep */

    struct version *unpublished; /* newest first */
    struct version *unsettled;   /* oldest first */
    struct version *last_unsettled;
    size_t unsettled_count;
    uint64_t settled_sequence;
    struct garbage gathering;
    struct garbage waiting;
    struct keyspace *doomed;        /* out of every reader's reach, and being freed in slices */
    struct members *doomed_members; /* likewise */
    struct version_pool versions;

    struct needs needs;
    bool pin_has_gone;      /* since the last sweep of marked slots began */
    uint8_t sweep_database; /* DATABASES between sweeps */
    uint32_t sweep_id;
};

/* NULL when memory runs out. */
struct index *index_create(uint64_t secret);

/* Nothing may be unpublished, and nobody reading. */
void index_destroy(struct index *index);

static inline struct keyspace *index_keyspace(const struct index *index, uint8_t database)
{
    struct keyspace *keyspace = cell_newest(&index->databases[database]);
    assert(keyspace != NULL);
    return keyspace;
}

/* Where a key is or would go. Good until the next change. */
struct place {
    struct keyspace *keyspace;
    uint64_t hash;
    uint32_t id; /* or NO_ID */
    uint8_t database;
    const struct entry *entry; /* the newest, expired or not; NULL if the key is missing */
};

struct place index_find(const struct index *index, uint8_t database, struct bytes key);

/* The place of an id that is in use. */
struct place index_place_of(const struct index *index, uint8_t database, uint32_t id);

#define COPIED_ALL SIZE_MAX

/* Makes `entry` the key's newest, and takes it over. It shares all but `copied_bytes` with the one
 * before, which is what keeping that for a pin will cost. False, with nothing changed and the entry
 * still the caller's, when memory runs out. */
bool index_put(struct index *index, const struct place *place, struct entry *entry,
               enum change change, size_t copied_bytes);

/* Puts an empty keyspace in place of the database's. False when memory runs out. */
bool index_flush(struct index *index, uint8_t database, enum change change);

/* Undoes the unpublished changes after `sequence`. Their numbers are not used again. */
void index_rollback(struct index *index, uint64_t sequence);

/* Shows every change to readers. Returns the first of those that were unpublished, or NULL; `next`
 * leads through the rest, until index_reclaim. */
const struct version *index_publish(struct index *index);

/* Entries, bodies and tables, as of the newest change. */
uint64_t index_footprint(const struct index *index);

/* Notes that a database's figures have changed. */
void index_touch(struct index *index, uint8_t database);

#endif
