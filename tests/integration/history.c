/* A depth-first search for an order, which never visits the same point twice. A point is how many
 * operations of each client have been placed, and what the keys then hold. */
#include "tests/integration/history.h"

#include <search.h>
#include <stdlib.h>

#include "tests/support/test.h"

struct point {
    size_t placed[HISTORY_CLIENTS_LIMIT];
    int64_t values[HISTORY_KEYS];
};

/* Does the operation to `values`. False if it would have had another reply. */
static bool apply(const struct operation *operation, int64_t *values)
{
    int64_t *value = &values[operation->key];
    const int64_t before = *value;
    const int64_t reply = operation->replies[0];
    switch (operation->kind) {
    case OPERATION_GET:
        return reply == before;
    case OPERATION_SET:
        *value = operation->value;
        return true;
    case OPERATION_SWAP:
        *value = operation->value;
        return reply == before;
    case OPERATION_INCR:
        return reply == ++*value;
    case OPERATION_DEL:
        *value = ABSENT;
        return reply == (before != ABSENT);
    case OPERATION_CAS: {
        const bool matches = before != ABSENT && before == operation->old;
        *value = matches ? operation->value : before;
        return reply == matches;
    }
    case OPERATION_MSET:
        values[0] = values[1] = operation->value;
        return true;
    case OPERATION_MGET:
        return reply == values[0] && operation->replies[1] == values[1];
    default:
        return false;
    }
}

static int compare_points(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct point));
}

static bool visit_once(void **visited, const struct point *point)
{
    if (tfind(point, visited, compare_points) != NULL) {
        return false;
    }
    struct point *copy = malloc(sizeof *copy);
    ck_assert_ptr_nonnull(copy);
    *copy = *point;
    ck_assert_ptr_nonnull(tsearch(copy, visited, compare_points));
    return true;
}

static const struct operation *next_of(const struct history *history, const struct point *point,
                                       size_t client)
{
    const size_t placed = point->placed[client];
    return placed < history->counts[client] ? &history->operations[client][placed] : NULL;
}

static bool can_finish(const struct history *history, const struct point *point, void **visited)
{
    int64_t first_end = INT64_MAX;
    for (size_t client = 0; client < HISTORY_CLIENTS_LIMIT; client++) {
        const struct operation *next = next_of(history, point, client);
        first_end = next != NULL && next->ended < first_end ? next->ended : first_end;
    }
    for (size_t client = 0; client < HISTORY_CLIENTS_LIMIT; client++) {
        const struct operation *next = next_of(history, point, client);
        if (next == NULL || next->began > first_end) {
            continue;
        }
        struct point after = *point;
        after.placed[client]++;
        if (apply(next, after.values) && visit_once(visited, &after) &&
            can_finish(history, &after, visited)) {
            return true;
        }
    }
    return first_end == INT64_MAX; /* nothing was left to place */
}

bool history_is_linearizable(const struct history *history)
{
    void *visited = NULL;
    const bool found = can_finish(history, &(struct point){0}, &visited);
    tdestroy(visited, free);
    return found;
}
