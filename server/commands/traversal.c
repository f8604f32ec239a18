#include "server/commands/traversal.h"

#include "engine/base/glob.h"
#include "server/config/config.h"

void traversal_free(struct traversal *traversal)
{
    buffer_free(&traversal->prefix);
    buffer_free(&traversal->position);
}

bool traversal_match(struct traversal *traversal, struct call *call, struct bytes pattern)
{
    if (pattern.size > TRAVERSAL_PATTERN_LIMIT) {
        call_fail(call, "ERR pattern is longer than %d bytes", TRAVERSAL_PATTERN_LIMIT);
        return false;
    }
    if (bytes_equal(pattern, bytes_of_text("*"))) { /* alone, it takes the empty key as well */
        return true;
    }
    if (!buffer_reserve(&traversal->prefix, pattern.size)) {
        call_fail_memory(call);
        return false;
    }
    traversal->has_pattern = true;
    traversal->pattern = pattern;
    traversal->range.prefix = glob_literal_prefix(pattern, traversal->prefix.data, pattern.size);
    if (traversal->range.prefix.size == pattern.size) { /* it names one key */
        traversal->range.max = (struct bound){BOUND_INCLUSIVE, pattern};
    }
    return true;
}

bool traversal_accepts(const struct traversal *traversal, const struct entry *entry)
{
    return !traversal->has_pattern || glob_match(traversal->pattern, entry_key(entry));
}

enum traversal_state traversal_slice(struct traversal *traversal, struct call *call,
                                     const struct view *view, traversal_visitor *visit,
                                     void *context)
{
    const struct range rest =
        traversal->has_position ? range_after(traversal->range, buffer_bytes(&traversal->position))
                                : traversal->range;
    struct walk walk;
    walk_start(&walk, view, call->database, rest, CALL_SLICE_KEYS);
    uint64_t steps = 0;
    for (const struct entry *entry = walk_next(&walk); entry != NULL; entry = walk_next(&walk)) {
        if (!visit(context, call, entry)) {
            return TRAVERSAL_STOPPED;
        }
        steps += (uint64_t)entry_key(entry).size * traversal->pattern.size;
        if (steps >= TRAVERSAL_SLICE_STEPS) {
            break;
        }
    }
    if (walk_is_finished(&walk)) {
        return TRAVERSAL_FINISHED;
    }
    if (!buffer_assign(&traversal->position, walk_position(&walk))) {
        call_fail_memory(call);
        return TRAVERSAL_FAILED;
    }
    traversal->has_position = true;
    return TRAVERSAL_PAUSED;
}

size_t traversal_reply_limit(const struct call *call)
{
    const uint64_t half = call->settings->output_limits[CLIENT_CLASS_NORMAL].hard_bytes / 2;
    return half != 0 && half < TRAVERSAL_REPLY_LIMIT ? (size_t)half : TRAVERSAL_REPLY_LIMIT;
}
