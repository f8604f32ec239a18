/* A cell holds the current state of a key (an entry) or of a database (a keyspace), and the older
 * states for as long as a view may need them:
 *
 *   settled:    cell -> content
 *   otherwise:  cell -> version 9 -> version 7 -> content from before 7, or nothing
 *                          |            |
 *                       content      content
 *
 * Only the writer stores a link, with release; any thread follows one, with acquire. */
#ifndef MINIKV_INDEX_CELL_H
#define MINIKV_INDEX_CELL_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct keyspace;

/* A link is 0, a pointer to content, or one of these in its low bits with more above. */
enum {
    LINK_VERSION = 1, /* a pointer to a version */
    LINK_FREE = 2,    /* an unused slot, and the next one */
    LINK_TAG_BITS = 2,
};

struct cell {
    _Atomic uintptr_t link;
};

/* Why a version was made. */
enum change {
    CHANGE_WRITE,
    CHANGE_DELETE,
    CHANGE_EXPIRE,
    CHANGE_EVICT,
    CHANGE_FLUSH, /* the content of this and the next is a keyspace */
    CHANGE_RENEW, /* an empty keyspace gives way to a smaller one */
};

enum {
    COPIED_KB_ALL = (1 << 21) - 1
};

struct version {
    uint64_t sequence;
    void *content;
    struct cell older;

    /* The rest is the writer's. */
    struct version *next;      /* in whichever list the version has reached */
    struct keyspace *keyspace; /* of a key; NULL for a database */
    uint32_t id;               /* of a key */
    uint32_t database : 5;
    uint32_t change : 3;        /* enum change */
    uint32_t copied_kb : 21;    /* at most this much of the content below is not shared with this */
    uint32_t older_counted : 1; /* that is in the index's version_bytes */
    uint32_t owns_content : 1;  /* once retired: the content goes with it */
    uint32_t owns_id : 1;       /* and so does the id */
};

static inline uintptr_t cell_load(const struct cell *cell)
{
    return atomic_load_explicit(&cell->link, memory_order_acquire);
}

static inline void cell_store(struct cell *cell, uintptr_t link)
{
    atomic_store_explicit(&cell->link, link, memory_order_release);
}

/* What a link points at, whichever it is; NULL for an empty or a free one. */
static inline void *link_target(uintptr_t link)
{
    // NOLINTNEXTLINE(performance-no-int-to-ptr): links are tagged pointers
    return (link & LINK_FREE) != 0 ? NULL : (void *)(link & ~(uintptr_t)LINK_VERSION);
}

static inline struct version *link_version(uintptr_t link)
{
    return (link & LINK_VERSION) != 0 ? link_target(link) : NULL;
}

static inline uintptr_t link_to_version(const struct version *version)
{
    return (uintptr_t)version | LINK_VERSION;
}

/* The content as of `sequence`, or NULL. */
static inline void *cell_read(const struct cell *cell, uint64_t sequence)
{
    uintptr_t link = cell_load(cell);
    for (const struct version *version; (version = link_version(link)) != NULL;) {
        if (version->sequence <= sequence) {
            return version->content;
        }
        link = cell_load(&version->older);
    }
    return link_target(link);
}

/* The newest content, published or not, or NULL. */
static inline void *cell_newest(const struct cell *cell)
{
    return cell_read(cell, UINT64_MAX);
}

#endif
