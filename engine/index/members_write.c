/* Writing members. Each node on the path is replaced by a few new ones: none if it has emptied,
 * one as a rule, and more if it had to split. */
#include <stdlib.h>

#include "engine/index/members_node.h"

enum {
    LEAF_SIZE =
        512 - sizeof(struct members_leaf), /* a leaf larger than this is split if it can be */
    REPLACEMENT_LIMIT = 3,
    NODES_FREED_AT_ONCE = 32,
};

/* It holds a reference to each. */
struct replacement {
    size_t count;
    struct members_child nodes[REPLACEMENT_LIMIT];
};

struct change {
    struct bytes name;
    const struct bytes *value; /* NULL to remove */
};

/* The content of a leaf to be: packed members, perhaps the changed one, and packed members. */
struct draft {
    struct bytes before;
    const struct change *change;
    struct bytes after;
    size_t count;
};

struct members *members_retain(struct members *members)
{
    members->references++;
    return members;
}

static void release_to(struct members *node, struct members **backlog)
{
    if (node == NULL || --node->references > 0) {
        return;
    }
    if (node->height == 0) {
        free(node);
    } else {
        ((struct members_branch *)node)->next_in_backlog = *backlog;
        *backlog = node;
    }
}

/* Frees branches, with their leaves, from the top of the backlog down to `floor`. */
static void free_down_to(struct members **backlog, const struct members *floor, size_t nodes)
{
    for (; *backlog != floor && nodes > 0; nodes--) {
        struct members_branch *branch = (struct members_branch *)*backlog;
        *backlog = branch->next_in_backlog;
        for (size_t i = 0; i < branch->node.width; i++) {
            release_to(branch->children[i].node, backlog);
        }
        free(branch);
    }
}

void members_release(struct members *members, struct members **backlog)
{
    struct members *own = NULL;
    struct members **list = backlog != NULL ? backlog : &own;
    const struct members *floor = *list;
    release_to(members, list);
    free_down_to(list, floor, backlog != NULL ? NODES_FREED_AT_ONCE : SIZE_MAX);
}

void members_free_backlog(struct members **backlog, size_t nodes)
{
    free_down_to(backlog, NULL, nodes / MEMBERS_FAN_OUT);
}

static void release_all(struct replacement *replacement)
{
    while (replacement->count > 0) {
        members_release(replacement->nodes[--replacement->count].node, NULL);
    }
}

static size_t packed_size(const struct change *change)
{
    if (change == NULL || change->value == NULL) {
        return 0;
    }
    uint8_t sizes[2 * VARINT_SIZE_LIMIT];
    const uint8_t *end = varint_put(varint_put(sizes, change->name.size), change->value->size);
    return (size_t)(end - sizes) + change->name.size + change->value->size;
}

static bool add_leaf(struct replacement *replacement, struct draft draft)
{
    if (draft.count == 0) {
        return true;
    }
    const size_t size = draft.before.size + packed_size(draft.change) + draft.after.size;
    struct members_leaf *leaf = malloc(sizeof *leaf + size);
    if (leaf == NULL) {
        return false;
    }
    leaf->node = (struct members){.references = 1, .width = (uint16_t)draft.count};
    leaf->size = (uint32_t)size;
    uint8_t *out = bytes_copy(leaf->data, draft.before);
    if (draft.change != NULL && draft.change->value != NULL) {
        out = varint_put(varint_put(out, draft.change->name.size), draft.change->value->size);
        out = bytes_copy(bytes_copy(out, draft.change->name), *draft.change->value);
    }
    bytes_copy(out, draft.after);
    replacement->nodes[replacement->count++] = (struct members_child){&leaf->node, leaf};
    return true;
}

/* Some of the members of `leaf`; the leaf itself if that is all of them. */
static bool add_part(struct replacement *replacement, struct members *leaf, struct bytes part,
                     size_t count)
{
    if (count < leaf->width) {
        return add_leaf(replacement, (struct draft){.before = part, .count = count});
    }
    replacement->nodes[replacement->count++] =
        (struct members_child){members_retain(leaf), (struct members_leaf *)leaf};
    return true;
}

/* Replaces the last leaf of `replacement`, which has several members, with its two halves. */
static bool halve_last(struct replacement *replacement)
{
    assert(replacement->count > 0);
    struct members *whole = replacement->nodes[--replacement->count].node;
    const struct bytes packed = members_packed(whole);
    struct bytes rest = packed;
    size_t count = 0;
    for (; count + 1 < whole->width && rest.size > packed.size / 2; count++) {
        members_unpack(&rest);
    }
    const bool done =
        add_part(replacement, whole, bytes_of(packed.data, packed.size - rest.size), count) &&
        add_part(replacement, whole, rest, whole->width - count);
    free(whole);
    return done;
}

static bool write_leaf(struct members *leaf, const struct change *change, bool is_last,
                       struct replacement *replacement)
{
    const struct members_spot spot = members_search_leaf(leaf, change->name);
    const size_t count_after = leaf->width - spot.rank - spot.found;
    const struct draft whole = {spot.before, change, spot.after,
                                spot.rank + (change->value != NULL) + count_after};
    const size_t others_size = spot.before.size + spot.after.size;
    if (change->value == NULL || others_size + packed_size(change) <= LEAF_SIZE) {
        return add_leaf(replacement, whole);
    }
    /* Names that come in order, as from a snapshot, should leave full leaves behind them. */
    const bool stands_alone = packed_size(change) > LEAF_SIZE / 2 || others_size > LEAF_SIZE ||
                              (is_last && count_after == 0);
    if (!stands_alone) {
        return add_leaf(replacement, whole) && halve_last(replacement);
    }
    return add_part(replacement, leaf, spot.before, spot.rank) &&
           add_leaf(replacement, (struct draft){.change = change, .count = 1}) &&
           add_part(replacement, leaf, spot.after, count_after);
}

static bool add_branch(struct replacement *replacement, const struct members_child *children,
                       size_t width)
{
    if (width == 0) {
        return true;
    }
    struct members_branch *branch = malloc(sizeof *branch);
    if (branch == NULL) {
        return false;
    }
    branch->node = (struct members){1, (uint16_t)(children[0].node->height + 1), (uint16_t)width};
    branch->count = 0;
    branch->footprint = sizeof *branch;
    for (size_t i = 0; i < width; i++) {
        branch->children[i] = children[i];
        branch->count += members_count(members_retain(children[i].node));
        branch->footprint += members_footprint(children[i].node);
    }
    replacement->nodes[replacement->count++] =
        (struct members_child){&branch->node, children[0].first_leaf};
    return true;
}

/* Adds to an empty `replacement`, which the caller releases even after a failure. */
static bool write_node(struct members *node, const struct change *change, bool is_last,
                       struct replacement *replacement)
{
    if (node->height == 0) {
        return write_leaf(node, change, is_last, replacement);
    }
    const struct members_branch *branch = members_as_branch(node);
    const size_t at = members_child_for(branch, change->name);
    struct replacement below = {0};
    bool done =
        write_node(branch->children[at].node, change, is_last && at + 1 == node->width, &below);

    struct members_child children[MEMBERS_FAN_OUT + REPLACEMENT_LIMIT];
    const size_t behind = node->width - at - 1;
    memcpy(children, branch->children, at * sizeof *children);
    memcpy(children + at, below.nodes, below.count * sizeof *children);
    memcpy(children + at + below.count, branch->children + at + 1, behind * sizeof *children);
    const size_t width = at + below.count + behind;
    const size_t first_width = width <= MEMBERS_FAN_OUT ? width : width / 2;
    done = done && add_branch(replacement, children, first_width) &&
           add_branch(replacement, children + first_width, width - first_width);
    release_all(&below);
    return done;
}

bool members_write(struct members *base, struct bytes name, const struct bytes *value,
                   struct members **result)
{
    const struct change change = {name, value};
    struct replacement top = {0};
    struct replacement root = {0};
    const bool done =
        (base != NULL
             ? write_node(base, &change, true, &top)
             : add_leaf(&top, (struct draft){.change = &change, .count = value != NULL})) &&
        (top.count <= 1 || add_branch(&root, top.nodes, top.count));
    if (done) {
        struct members *node = top.count > 1 ? root.nodes[0].node : top.nodes[0].node;
        while (node != NULL && node->height > 0 && node->width == 1) {
            node = members_as_branch(node)->children[0].node;
        }
        *result = node == NULL ? NULL : members_retain(node);
    }
    release_all(&root);
    release_all(&top);
    return done;
}
