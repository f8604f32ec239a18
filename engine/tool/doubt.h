/* Which keys may hold what they never held, because records were applied across a gap.
 *
 * A record that sets or deletes a key stands alone. The others work from what is there, and after a
 * gap that may be the wrong thing: an APPEND can land on an older value. */
#ifndef MINIKV_TOOL_DOUBT_H
#define MINIKV_TOOL_DOUBT_H

#include <jansson.h>

#include "engine/disk/record.h"

/* A key with its database in front, so that names sort as a snapshot does. A set of keys is a JSON
 * object with these for names. */
json_t *doubt_name(uint8_t database, struct bytes key);
void doubt_add(json_t *set, const json_t *name);

/* Objects with "db" and "key", in the order in which they were added. */
json_t *doubt_list(json_t *set);

struct doubt {
    json_t *doubtful;
    json_t *settled;     /* set or deleted since whatever may have been lost of them */
    uint32_t flushed;    /* likewise, a bit for each database */
    json_t *lost_ranges; /* of a snapshot: pairs of names, or nulls for no bound */
    bool after_gap;      /* in the log, where any key may have changed */
};

struct doubt doubt_create(void);
void doubt_destroy(struct doubt *doubt);

void doubt_note_gap(struct doubt *doubt);

/* The bounds are included; either may be NULL. */
void doubt_note_lost_range(struct doubt *doubt, json_t *first, json_t *last);
void doubt_note_record(struct doubt *doubt, const struct record *record);

#endif
