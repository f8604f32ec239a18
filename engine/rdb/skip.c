#include "engine/rdb/skip.h"

#include "engine/rdb/format.h"

enum {
    STREAM_ID_SIZE = 16,
    TIME_SIZE = 8,
    FIRST_SPECIAL_SCORE = 253, /* not a length, but NaN or an infinity */
};

enum module_item {
    MODULE_END,
    MODULE_SIGNED,
    MODULE_UNSIGNED,
    MODULE_FLOAT,
    MODULE_DOUBLE,
    MODULE_STRING,
};

/* Counts down. Every turn of a loop takes a byte or meets a fault, so a false count ends soon. */
static bool another(const struct rdb_input *input, uint64_t *left)
{
    return input->fault == NULL && (*left)-- > 0;
}

void rdb_skip_lengths(struct rdb_input *input, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        (void)rdb_take_length(input);
    }
}

static void skip_elements(struct rdb_input *input, uint8_t type)
{
    for (uint64_t left = rdb_take_length(input); another(input, &left);) {
        rdb_skip_lengths(input, type == RDB_LIST_OF_LISTPACKS ? 1 : 0);
        rdb_skip_string(input);
        if (type == RDB_SORTED_SET) {
            (void)rdb_take(input, sizeof(double));
        } else if (type == RDB_SORTED_SET_TEXT) {
            const uint8_t size = rdb_take_byte(input);
            (void)rdb_take(input, size < FIRST_SPECIAL_SCORE ? size : 0);
        }
    }
}

static void skip_consumer_group(struct rdb_input *input, uint8_t type)
{
    rdb_skip_string(input);
    rdb_skip_lengths(input, type == RDB_STREAM_1 ? 2 : 3); /* the last id, and the entries read */
    for (uint64_t pending = rdb_take_length(input); another(input, &pending);) {
        (void)rdb_take(input, STREAM_ID_SIZE + TIME_SIZE);
        rdb_skip_lengths(input, 1);
    }
    for (uint64_t consumers = rdb_take_length(input); another(input, &consumers);) {
        rdb_skip_string(input);
        (void)rdb_take(input, type == RDB_STREAM_3 ? 2 * TIME_SIZE : TIME_SIZE);
        for (uint64_t pending = rdb_take_length(input); another(input, &pending);) {
            (void)rdb_take(input, STREAM_ID_SIZE);
        }
    }
}

static void skip_stream(struct rdb_input *input, uint8_t type)
{
    for (uint64_t nodes = rdb_take_length(input); another(input, &nodes);) {
        rdb_skip_string(input);
        rdb_skip_string(input);
    }
    rdb_skip_lengths(input, type == RDB_STREAM_1 ? 3 : 8); /* counts, and ids in two halves */
    for (uint64_t groups = rdb_take_length(input); another(input, &groups);) {
        skip_consumer_group(input, type);
    }
}

void rdb_skip_module(struct rdb_input *input)
{
    rdb_skip_lengths(input, 1);
    for (uint64_t item; (item = rdb_take_length(input)) != MODULE_END;) {
        if (item == MODULE_SIGNED || item == MODULE_UNSIGNED) {
            rdb_skip_lengths(input, 1);
        } else if (item == MODULE_FLOAT || item == MODULE_DOUBLE) {
            (void)rdb_take(input, item == MODULE_FLOAT ? sizeof(float) : sizeof(double));
        } else if (item == MODULE_STRING) {
            rdb_skip_string(input);
        } else {
            rdb_fail(input, "a module's data is malformed");
        }
    }
}

enum rdb_cause rdb_skip_value(struct rdb_input *input, uint8_t type)
{
    switch (type) {
    case RDB_LIST:
    case RDB_LIST_OF_ZIPLISTS:
    case RDB_LIST_OF_LISTPACKS:
        skip_elements(input, type);
        return RDB_CAUSE_LIST;
    case RDB_LIST_ZIPLIST:
        rdb_skip_string(input);
        return RDB_CAUSE_LIST;
    case RDB_SET:
        skip_elements(input, type);
        return RDB_CAUSE_SET;
    case RDB_SET_INTSET:
    case RDB_SET_LISTPACK:
        rdb_skip_string(input);
        return RDB_CAUSE_SET;
    case RDB_SORTED_SET:
    case RDB_SORTED_SET_TEXT:
        skip_elements(input, type);
        return RDB_CAUSE_SORTED_SET;
    case RDB_SORTED_SET_ZIPLIST:
    case RDB_SORTED_SET_LISTPACK:
        rdb_skip_string(input);
        return RDB_CAUSE_SORTED_SET;
    case RDB_STREAM_1:
    case RDB_STREAM_2:
    case RDB_STREAM_3:
        skip_stream(input, type);
        return RDB_CAUSE_STREAM;
    case RDB_MODULE:
        rdb_skip_module(input);
        return RDB_CAUSE_MODULE;
    default:
        rdb_fail(input, "an item is of no known type");
        return RDB_CAUSE_MODULE;
    }
}
