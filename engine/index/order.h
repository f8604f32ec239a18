/* The order: a B+tree of ids, sorted by their keys.
 *
 * Only the writer changes it, and only to create or remove a key. A mutex covers each change and
 * each batch of ids that a walk copies out; point reads never come here. */
#ifndef MINIKV_INDEX_ORDER_H
#define MINIKV_INDEX_ORDER_H

#include <pthread.h>

#include "engine/index/slots.h"

struct order_node;

struct order {
    _Alignas(CACHE_LINE) pthread_mutex_t lock;
    struct order_node *root; /* NULL until the first key */
    const struct slots *slots;
    size_t footprint;
};

void order_init(struct order *order, const struct slots *slots);
void order_destroy(struct order *order);

/* Where a key will go. Good until the tree next changes. */
struct order_spot {
    struct order_node *leaf;
    size_t at;
    uint32_t head;
};

/* Finds the spot for a key that is not in the tree. False when memory runs out. */
bool order_make_room(struct order *order, struct bytes key, struct order_spot *spot);

/* The id's slot must hold the key from before it is inserted until after it is removed. */
void order_insert(struct order *order, struct order_spot spot, uint32_t id);
void order_remove(struct order *order, uint32_t id, struct bytes key);

/* Fills an empty tree from ids that are sorted by key. */
bool order_build(struct order *order, const uint32_t *ids, size_t count);

/* A place between two keys: before or after `key`, or after every key that starts with it. */
enum order_side {
    ORDER_BEFORE,
    ORDER_AFTER,
    ORDER_AFTER_PREFIX,
};

struct order_gap {
    struct bytes key;
    enum order_side side;
};

/* Whether `key` comes before the gap. */
bool order_precedes(struct bytes key, struct order_gap gap);

/* Any thread, in a read section. Copies out up to `limit` ids, going forwards or backwards from a
 * gap, and returns how many. */
size_t order_collect(struct order *order, struct order_gap from, bool reverse, uint32_t *ids,
                     size_t limit);

#endif
