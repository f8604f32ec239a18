/* The cursors of the scans under way, for the whole server. Any thread.
 *
 * A cursor is a number that stands for a position (the last key examined) and for the pin of the
 * scan it belongs to. Using it does not use it up. Both cursors and pins are limited: a scan that
 * has lost its pin goes on with current data, and a forgotten cursor is reported as unknown. */
#ifndef MINIKV_COMMANDS_CURSORS_H
#define MINIKV_COMMANDS_CURSORS_H

#include "engine/base/buffer.h"
#include "engine/base/clock.h"
#include "engine/store/view.h"

enum {
    CURSOR_START = 0, /* starts a scan, and says that one has ended */
    CURSORS_PIN_LIMIT = 256,
    CURSORS_PIN_IDLE_MS = 60 * 1000,
    CURSORS_MEMORY_LIMIT = 20 * 1024 * 1024,
};

struct cursors;

/* NULL when memory runs out. `clock` must outlive the table. */
struct cursors *cursors_create(const struct clock *clock);

/* Releases the pins, so it must come before the store is closed. NULL is fine. */
void cursors_destroy(struct cursors *cursors);

/* Lets go of what has been idle for too long. Call it about once a second, or more often. */
void cursors_tick(struct cursors *cursors);

/* Makes `past` the view that the cursor's scan began with, or else a copy of `view`, and fills
 * `position` unless that is NULL. MINIKV_NOT_FOUND for an unknown cursor; MINIKV_NO_MEMORY. */
enum minikv_status cursors_resume(struct cursors *cursors, uint64_t cursor, const struct view *view,
                                  struct view *past, struct buffer *position);

/* The cursor for a page that began at `cursor` and ended at `position`: the same again if that page
 * is a repeat. After CURSOR_START, it pins `view`. MINIKV_NO_MEMORY is the only failure. */
enum minikv_status cursors_advance(struct cursors *cursors, uint64_t cursor,
                                   const struct view *view, struct bytes position, uint64_t *next);

/* The page that began at `cursor` was the last. It can be repeated for a short while. */
void cursors_finish(struct cursors *cursors, uint64_t cursor);

struct cursors_stats {
    uint64_t cursors;
    uint64_t memory_bytes;
    uint64_t pins;
    /* Since the table was made or cursors_reset_stats was called: */
    uint64_t scans_unpinned;  /* scans that went on with current data after losing their pin */
    uint64_t cursors_unknown; /* requests with a cursor that was forgotten or never issued */
};

struct cursors_stats cursors_stats(struct cursors *cursors);
void cursors_reset_stats(struct cursors *cursors);

#endif
