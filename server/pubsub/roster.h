/* A roster: things with unique names, found by name or gone through oldest first. It is a balanced
 * tree, so no choice of names makes it slow and it never stops to resize. One thread at a time. */
#ifndef MINIKV_PUBSUB_ROSTER_H
#define MINIKV_PUBSUB_ROSTER_H

#include "engine/base/bytes.h"

/* The first field of whatever is listed. The roster owns neither it nor the name's bytes. */
struct roster_item {
    struct bytes name;
    struct roster_item *older;
    struct roster_item *newer;
};

/* All zeros is empty, and an empty one holds no memory. */
struct roster {
    void *tree;
    struct roster_item *oldest;
    struct roster_item *newest;
    size_t count;
};

/* NULL if there is none. */
struct roster_item *roster_find(const struct roster *roster, struct bytes name);

/* The name must be new. False when memory runs out. */
bool roster_add(struct roster *roster, struct roster_item *item);
void roster_remove(struct roster *roster, struct roster_item *item);

#endif
