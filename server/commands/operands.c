#include "server/commands/operands.h"

#include "server/commands/services.h"
#include "server/config/config.h"

bool operand_database(struct call *call, struct bytes argument, uint8_t *database)
{
    int64_t index = 0;
    if (!operand_integer(call, argument, &index)) {
        return false;
    }
    if (index < INT32_MIN || index > INT32_MAX) {
        call_fail(call, "ERR value is out of range, value must between -2147483648 and 2147483647");
        return false;
    }
    if (index < 0 || (uint64_t)index >= config_startup(call->services->config)->databases) {
        call_fail(call, "ERR DB index is out of range");
        return false;
    }
    *database = (uint8_t)index;
    return true;
}

bool operand_delete(struct call *call, struct bytes key)
{
    if (!call_check(call, txn_delete(call->txn, call->database, key))) {
        return false;
    }
    call_notify(call, EVENT_GENERIC, "del", key);
    return true;
}

const char *operand_type_name(const struct entry *entry)
{
    if (entry == NULL) {
        return "none";
    }
    return entry_is_string(entry) ? "string" : "hash";
}

bool operand_indexes(struct call *call, const struct bytes arguments[2], int64_t indexes[2])
{
    return operand_integer(call, arguments[0], &indexes[0]) &&
           operand_integer(call, arguments[1], &indexes[1]);
}

bool operand_indexes_cross(const int64_t indexes[2])
{
    return indexes[0] < 0 && indexes[0] > indexes[1];
}

/* As in Redis, an index before the start means the start, even for the end of a run. */
static uint64_t from_start(int64_t index, uint64_t size)
{
    const int64_t absolute = index < 0 ? index + (int64_t)size : index;
    return absolute < 0 ? 0 : (uint64_t)absolute;
}

struct stretch operand_stretch(const int64_t indexes[2], uint64_t size)
{
    const uint64_t first = from_start(indexes[0], size);
    const uint64_t last = from_start(indexes[1], size);
    if (first > last || first >= size || operand_indexes_cross(indexes)) {
        return (struct stretch){0, 0};
    }
    return (struct stretch){first, (last < size ? last + 1 : size) - first};
}
