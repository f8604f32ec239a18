/* What a record does to a key, and the records that bring a key back.
 *
 * A transaction makes a record, logs it and applies it; recovery reads the same record and applies
 * it with the same function. The two cannot come to different results. */
#ifndef MINIKV_STORE_EFFECT_H
#define MINIKV_STORE_EFFECT_H

#include "engine/disk/record.h"
#include "engine/index/entry.h"

/* The entry that a key holds after `record`: a tombstone if it is gone. `subject` is the entry that
 * the record works from, or NULL if there is none: the key's own, or for RECORD_COPY the source's.
 * MINIKV_NOT_FOUND if the record needs a subject, MINIKV_TYPE_MISMATCH if it needs another kind,
 * or MINIKV_NO_MEMORY. Not for RECORD_FLUSH. */
enum minikv_status effect_apply(const struct record *record, const struct entry *subject,
                                struct entry **result);

/* How far an entry has been turned into records. All zeros to begin with. */
struct effect_cursor {
    size_t records;
    size_t offset;
    struct members_cursor members;
};

/* The next of the records that rebuild `entry`, each pointing into it. False
 * when there are no more. */
bool effect_describe(const struct entry *entry, uint8_t database, struct effect_cursor *cursor,
                     struct record *record);

#endif
