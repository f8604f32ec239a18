/* Freeing what no reader needs any more: the second half of index.h. The writer's alone. */
#ifndef MINIKV_INDEX_RECLAIM_H
#define MINIKV_INDEX_RECLAIM_H

#include "engine/index/index.h"

enum reclaim_outlook {
    RECLAIM_LITTLE_LEFT, /* whatever remains can wait */
    RECLAIM_HELD_UP,     /* much remains, behind a read section */
    RECLAIM_MORE_NOW,
};

/* Does a slice of settling, freeing and resizing. Nothing may be unpublished. */
enum reclaim_outlook reclaim_slice(struct index *index);

/* Call a few times a second, with nothing unpublished. Sets off the rarer work: dropping what pins
 * that have gone were keeping, and giving up the tables of a database that has emptied. */
void reclaim_tick(struct index *index);

/* The rest is for the other files of the index. */

static inline struct cell *reclaim_cell_of(struct index *index, const struct version *version)
{
    return version->keyspace == NULL ? &index->databases[version->database]
                                     : slots_at(&version->keyspace->slots, version->id);
}

/* Frees a version that has been unlinked, once no reader can hold it. */
void reclaim_retire(struct index *index, struct version *version);

/* Takes a key out of the hash and the tree, and retires its only version. */
void reclaim_remove_key(struct index *index, struct version *version);

/* With nobody reading: frees a keyspace and its keys, or all that the index holds. */
void reclaim_keyspace(struct index *index, struct keyspace *keyspace);
void reclaim_everything(struct index *index);

#endif
