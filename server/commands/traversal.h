/* A walk over keys that is taken a slice at a time, as the steps of a long read. */
#ifndef MINIKV_COMMANDS_TRAVERSAL_H
#define MINIKV_COMMANDS_TRAVERSAL_H

#include "engine/base/buffer.h"
#include "engine/store/walk.h"
#include "server/commands/call.h"

enum {
    TRAVERSAL_PATTERN_LIMIT = 64 * 1024,
    TRAVERSAL_REPLY_LIMIT = 512 * 1024 * 1024,
    /* Matching may compare each byte of a name with each of the pattern. A slice ends early once
     * that could have come to this many steps. */
    TRAVERSAL_SLICE_STEPS = 1 << 20,
};

/* All zeros walks every key. Set `range` or call traversal_match before the first slice. */
struct traversal {
    struct range range; /* its bytes are the call's arguments, or `prefix` */
    bool has_pattern;
    struct bytes pattern;
    struct buffer prefix;
    bool has_position; /* go on after `position` */
    struct buffer position;
};

void traversal_free(struct traversal *traversal);

/* Narrows the range to where a glob pattern can match. False if it has failed the call. */
bool traversal_match(struct traversal *traversal, struct call *call, struct bytes pattern);

/* Whether a key of the range fits the pattern, if there is one. */
bool traversal_accepts(const struct traversal *traversal, const struct entry *entry);

enum traversal_state {
    TRAVERSAL_PAUSED,   /* take another slice */
    TRAVERSAL_FINISHED, /* the range holds no more */
    TRAVERSAL_STOPPED,  /* by the visitor */
    TRAVERSAL_FAILED,   /* and so has the call */
};

/* Sees each key of the range, whether it fits the pattern or not. Returns false to stop. */
typedef bool traversal_visitor(void *context, struct call *call, const struct entry *entry);

enum traversal_state traversal_slice(struct traversal *traversal, struct call *call,
                                     const struct view *view, traversal_visitor *visit,
                                     void *context);

/* How many bytes a reply of keys may copy: TRAVERSAL_REPLY_LIMIT, or less if that would cost the
 * client its connection. */
size_t traversal_reply_limit(const struct call *call);

#endif
