/* An insert splits every full node on its way down, so that running out of memory leaves a sound
 * tree. A removal merges thin nodes on its way back up, which allocates nothing and cannot fail. */
#include "engine/index/order_node.h"

/* Moves `count` elements within or between arrays. */
#define MOVE(to, from, count) \
    memmove((to), (from), (size_t)((const char *)((from) + (count)) - (const char *)(from)))

void order_init(struct order *order, const struct slots *slots)
{
    *order = (struct order){.lock = PTHREAD_MUTEX_INITIALIZER, .slots = slots};
}

void order_destroy(struct order *order)
{
    node_destroy(order, order->root);
    pthread_mutex_destroy(&order->lock);
}

static size_t capacity_of(const struct order_node *node)
{
    return node->is_leaf ? LEAF_CAPACITY : BRANCH_CAPACITY;
}

/* The place of a key in a leaf, or the child of a branch that it belongs to. */
static size_t place_of(const struct order *order, const struct order_node *node, struct bytes key)
{
    return node_search(order, node, (struct order_gap){key, ORDER_AFTER});
}

/* Moves the upper part of a leaf to `right`, and returns the separator between them. */
static struct separator *split_leaf(struct order *order, struct order_node *left,
                                    struct order_node *right, struct bytes coming)
{
    /* Keys that arrive in ascending order would leave every leaf half empty for good. */
    const bool ascending = place_of(order, left, coming) == left->count;
    const uint16_t kept = ascending ? LEAF_CAPACITY - 8 : LEAF_CAPACITY / 2;
    struct separator *separator =
        separator_create(order, left->leaf.ids[kept - 1], left->leaf.ids[kept]);
    if (separator != NULL) {
        right->count = left->count - kept;
        left->count = kept;
        MOVE(right->leaf.heads, left->leaf.heads + kept, right->count);
        MOVE(right->leaf.ids, left->leaf.ids + kept, right->count);
    }
    return separator;
}

static struct separator *split_branch(struct order_node *left, struct order_node *right)
{
    const uint16_t kept = BRANCH_CAPACITY / 2;
    right->count = (uint16_t)(left->count - kept - 1);
    left->count = kept;
    MOVE(right->branch.heads, left->branch.heads + kept + 1, right->count);
    MOVE(right->branch.separators, left->branch.separators + kept + 1, right->count);
    MOVE(right->branch.children, left->branch.children + kept + 1, right->count + 1);
    return left->branch.separators[kept];
}

static bool split_child(struct order *order, struct order_node *parent, size_t at,
                        struct fences fences, struct bytes coming)
{
    struct order_node *left = parent->branch.children[at];
    struct order_node *right = node_create(order, left->is_leaf);
    if (right == NULL) {
        return false;
    }
    right->skip = left->skip;
    struct separator *separator =
        left->is_leaf ? split_leaf(order, left, right, coming) : split_branch(left, right);
    if (separator == NULL) {
        node_free(order, right);
        return false;
    }
    const size_t behind = parent->count - at;
    MOVE(parent->branch.heads + at + 1, parent->branch.heads + at, behind);
    MOVE(parent->branch.separators + at + 1, parent->branch.separators + at, behind);
    MOVE(parent->branch.children + at + 2, parent->branch.children + at + 1, behind);
    parent->branch.heads[at] = node_head(parent, separator_bytes(separator));
    parent->branch.separators[at] = separator;
    parent->branch.children[at + 1] = right;
    parent->count++;
    node_fit(order, left, node_child_fences(parent, at, fences));
    node_fit(order, right, node_child_fences(parent, at + 1, fences));
    return true;
}

/* Leaves a root that is not full. */
static bool prepare_root(struct order *order)
{
    if (order->root != NULL && order->root->count < capacity_of(order->root)) {
        return true;
    }
    struct order_node *root = node_create(order, order->root == NULL);
    if (root == NULL) {
        return false;
    }
    if (order->root != NULL) {
        root->branch.children[0] = order->root;
    }
    pthread_mutex_lock(&order->lock);
    order->root = root;
    pthread_mutex_unlock(&order->lock);
    return true;
}

/* Nobody else changes the tree, so the writer searches it without the lock. */
bool order_make_room(struct order *order, struct bytes key, struct order_spot *spot)
{
    if (!prepare_root(order)) {
        return false;
    }
    struct order_node *node = order->root;
    struct fences fences = {0};
    while (!node->is_leaf) {
        const size_t at = place_of(order, node, key);
        struct order_node *child = node->branch.children[at];
        node_prefetch(child);
        if (child->count < capacity_of(child)) {
            fences = node_child_fences(node, at, fences);
            node = child;
            continue;
        }
        pthread_mutex_lock(&order->lock);
        const bool split = split_child(order, node, at, fences, key);
        pthread_mutex_unlock(&order->lock);
        if (!split) {
            return false;
        }
    }
    *spot = (struct order_spot){node, place_of(order, node, key), node_head(node, key)};
    return true;
}

void order_insert(struct order *order, struct order_spot spot, uint32_t id)
{
    struct order_node *node = spot.leaf;
    pthread_mutex_lock(&order->lock);
    MOVE(node->leaf.heads + spot.at + 1, node->leaf.heads + spot.at, node->count - spot.at);
    MOVE(node->leaf.ids + spot.at + 1, node->leaf.ids + spot.at, node->count - spot.at);
    node->leaf.heads[spot.at] = spot.head;
    node->leaf.ids[spot.at] = id;
    node->count++;
    pthread_mutex_unlock(&order->lock);
}

/* Joins children `at` and `at + 1`, unless the result would soon have to split again. */
static bool merge_children(struct order *order, struct order_node *parent, size_t at,
                           struct fences fences)
{
    struct order_node *left = parent->branch.children[at];
    struct order_node *right = parent->branch.children[at + 1];
    struct separator *separator = parent->branch.separators[at];
    const size_t count = (size_t)left->count + right->count + (left->is_leaf ? 0 : 1);
    const bool either_empty = left->count == 0 || right->count == 0;
    if (count > (either_empty ? capacity_of(left) : capacity_of(left) * 3 / 4)) {
        return false;
    }
    if (left->is_leaf) {
        MOVE(left->leaf.ids + left->count, right->leaf.ids, right->count);
        separator_free(order, separator);
    } else {
        left->branch.separators[left->count] = separator;
        MOVE(left->branch.separators + left->count + 1, right->branch.separators, right->count);
        MOVE(left->branch.children + left->count + 1, right->branch.children, right->count + 1);
    }
    left->count = (uint16_t)count;
    node_free(order, right);

    parent->count--;
    const size_t behind = parent->count - at;
    MOVE(parent->branch.heads + at, parent->branch.heads + at + 1, behind);
    MOVE(parent->branch.separators + at, parent->branch.separators + at + 1, behind);
    MOVE(parent->branch.children + at + 1, parent->branch.children + at + 2, behind);
    left->skip = NO_SKIP;
    node_fit(order, left, node_child_fences(parent, at, fences));
    return true;
}

static void remove_below(struct order *order, struct order_node *node, struct fences fences,
                         uint32_t id, struct bytes key)
{
    if (node->is_leaf) {
        size_t at = 0;
        while (at < node->count && node->leaf.ids[at] != id) {
            at++;
        }
        assert(at < node->count);
        node->count--;
        MOVE(node->leaf.heads + at, node->leaf.heads + at + 1, node->count - at);
        MOVE(node->leaf.ids + at, node->leaf.ids + at + 1, node->count - at);
        return;
    }
    const size_t at = place_of(order, node, key);
    struct order_node *child = node->branch.children[at];
    node_prefetch(child);
    remove_below(order, child, node_child_fences(node, at, fences), id, key);
    if (child->count < capacity_of(child) / 3) {
        const bool merged = at > 0 && merge_children(order, node, at - 1, fences);
        if (!merged && at < node->count) {
            merge_children(order, node, at, fences);
        }
    }
}

void order_remove(struct order *order, uint32_t id, struct bytes key)
{
    pthread_mutex_lock(&order->lock);
    remove_below(order, order->root, (struct fences){0}, id, key);
    while (!order->root->is_leaf && order->root->count == 0) {
        struct order_node *only_child = order->root->branch.children[0];
        node_free(order, order->root);
        order->root = only_child;
    }
    pthread_mutex_unlock(&order->lock);
}

/* With a NULL `from`, starts at the node's near end. */
static size_t collect(const struct order *order, const struct order_node *node,
                      const struct order_gap *from, bool reverse, uint32_t *ids, size_t limit)
{
    const size_t near_end = reverse ? node->count : 0;
    const size_t start = from == NULL ? near_end : node_search(order, node, *from);
    const size_t ahead = reverse ? start : node->count - start;
    size_t count = 0;
    if (node->is_leaf) {
        for (; count < ahead && count < limit; count++) {
            ids[count] = node->leaf.ids[reverse ? start - 1 - count : start + count];
        }
        return count;
    }
    for (size_t i = 0; i <= ahead && count < limit; i++) {
        count += collect(order, node->branch.children[reverse ? start - i : start + i],
                         i == 0 ? from : NULL, reverse, ids + count, limit - count);
    }
    return count;
}

size_t order_collect(struct order *order, struct order_gap from, bool reverse, uint32_t *ids,
                     size_t limit)
{
    pthread_mutex_lock(&order->lock);
    const size_t count =
        order->root == NULL ? 0 : collect(order, order->root, &from, reverse, ids, limit);
    pthread_mutex_unlock(&order->lock);
    return count;
}
