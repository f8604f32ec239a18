/* What the data commands make of their arguments. Each function that returns false has failed the
 * call with Redis's error. */
#ifndef MINIKV_COMMANDS_OPERANDS_H
#define MINIKV_COMMANDS_OPERANDS_H

#include "engine/base/number.h"
#include "server/commands/call.h"

static inline bool operand_integer(struct call *call, struct bytes argument, int64_t *value)
{
    if (!number_parse_int64(argument, value)) {
        call_fail_integer(call);
        return false;
    }
    return true;
}

/* The number of a database that SELECT reaches. */
bool operand_database(struct call *call, struct bytes argument, uint8_t *database);

/* Accepts a string, or the NULL of a missing key. */
static inline bool operand_is_string(struct call *call, const struct entry *entry)
{
    if (entry != NULL && !entry_is_string(entry)) {
        call_fail_type(call);
        return false;
    }
    return true;
}

/* The first argument's entry, or NULL: for a command that reads it, and counts as a use of it. */
static inline const struct entry *operand_get(const struct call *call)
{
    return view_get(call->view, call->database, call->arguments[1]);
}

/* The same for a command that only looks, or is about to write. */
static inline const struct entry *operand_peek(const struct call *call)
{
    return view_peek(call->view, call->database, call->arguments[1]);
}

/* The size of a string, which is 0 for a missing key. */
static inline size_t operand_size(const struct entry *entry)
{
    return entry == NULL ? 0 : entry_value_size(entry);
}

/* Replies with a string's value, with null for a missing key, or with WRONGTYPE. */
static inline bool operand_reply(struct call *call, const struct entry *entry)
{
    if (!operand_is_string(call, entry)) {
        return false;
    }
    if (entry == NULL) {
        reply_null(call->reply);
    } else {
        call_reply_value(call, entry);
    }
    return true;
}

/* Deletes a key that exists, and announces it. */
bool operand_delete(struct call *call, struct bytes key);

/* What TYPE calls the entry's kind of value. Static. */
const char *operand_type_name(const struct entry *entry);

/* A run of bytes or bits within a value. */
struct stretch {
    uint64_t start;
    uint64_t size;
};

/* Reads two arguments as the first and last index of a run; negative ones count from the end. */
bool operand_indexes(struct call *call, const struct bytes arguments[2], int64_t indexes[2]);

/* Whether both count from the end, and are the wrong way round whatever the value's size. */
bool operand_indexes_cross(const int64_t indexes[2]);

/* What is left of the run within `size` elements. */
struct stretch operand_stretch(const int64_t indexes[2], uint64_t size);

#endif
