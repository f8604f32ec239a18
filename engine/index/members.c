/* Reading members. */
#include "engine/base/memory.h"
#include "engine/index/members_node.h"

size_t members_count(const struct members *members)
{
    if (members == NULL) {
        return 0;
    }
    return members->height == 0 ? members->width : members_as_branch(members)->count;
}

size_t members_footprint(const struct members *members)
{
    return members->height == 0
               ? memory_footprint(sizeof(struct members_leaf) + members_packed(members).size)
               : members_as_branch(members)->footprint;
}

size_t members_child_for(const struct members_branch *branch, struct bytes name)
{
    size_t low = 0;
    size_t high = branch->node.width - 1U;
    for (size_t i = 0; i <= high; i++) {
        __builtin_prefetch(branch->children[i].first_leaf);
    }
    while (low < high) {
        const size_t middle = (low + high + 1) / 2;
        struct bytes packed = members_packed(&branch->children[middle].first_leaf->node);
        if (bytes_compare(members_unpack(&packed).name, name) <= 0) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    return low;
}

struct members_spot members_search_leaf(const struct members *leaf, struct bytes name)
{
    const struct bytes packed = members_packed(leaf);
    struct members_spot spot = {.before = bytes_of(packed.data, 0), .after = packed};
    for (struct bytes rest = packed; rest.size > 0; spot.rank++) {
        const struct member member = members_unpack(&rest);
        const int order = bytes_compare(member.name, name);
        if (order > 0) {
            break;
        }
        spot.after = rest;
        if (order == 0) {
            spot.found = true;
            spot.value = member.value;
            break;
        }
        spot.before.size = packed.size - rest.size;
    }
    return spot;
}

bool members_find(const struct members *members, struct bytes name, struct bytes *value)
{
    if (members == NULL) {
        return false;
    }
    while (members->height > 0) {
        const struct members_branch *branch = members_as_branch(members);
        members = branch->children[members_child_for(branch, name)].node;
    }
    const struct members_spot spot = members_search_leaf(members, name);
    if (spot.found && value != NULL) {
        *value = spot.value;
    }
    return spot.found;
}

size_t members_rank(const struct members *members, struct bytes name, bool inclusive)
{
    if (members == NULL) {
        return 0;
    }
    size_t rank = 0;
    while (members->height > 0) {
        const struct members_branch *branch = members_as_branch(members);
        const size_t child = members_child_for(branch, name);
        for (size_t i = 0; i < child; i++) {
            rank += members_count(branch->children[i].node);
        }
        members = branch->children[child].node;
    }
    const struct members_spot spot = members_search_leaf(members, name);
    return rank + spot.rank + (inclusive && spot.found);
}

/* The bytes of the leaf that holds the member of this rank, from that member on. */
static struct bytes seek(const struct members *node, size_t rank)
{
    while (node->height > 0) {
        const struct members_child *child = members_as_branch(node)->children;
        for (; rank >= members_count(child->node); child++) {
            rank -= members_count(child->node);
        }
        node = child->node;
    }
    struct bytes packed = members_packed(node);
    for (; rank > 0; rank--) {
        members_unpack(&packed);
    }
    return packed;
}

bool members_next(struct members_cursor *cursor, struct member *member)
{
    if (cursor->members == NULL || cursor->rank >= members_count(cursor->members)) {
        return false;
    }
    if (cursor->rest_of_leaf.size == 0) {
        cursor->rest_of_leaf = seek(cursor->members, cursor->rank);
    }
    *member = members_unpack(&cursor->rest_of_leaf);
    cursor->rank++;
    return true;
}
