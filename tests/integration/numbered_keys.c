#include "tests/integration/numbered_keys.h"

const char *numbered_key(size_t number)
{
    return test_format("key:%06zu", number);
}

void numbered_keys_set(struct test_client *client, size_t first, size_t end, const char *value)
{
    for (size_t i = first; i < end; i++) {
        client_queue(client, "SET %s %s", numbered_key(i), value);
    }
    for (size_t i = first; i < end; i++) {
        ck_assert_str_eq(client_text(client, client_read(client)), "OK");
    }
}

size_t numbered_keys_check(const redisReply *array, size_t first)
{
    ck_assert_int_eq(array->type, REDIS_REPLY_ARRAY);
    for (size_t i = 0; i < array->elements; i++) {
        ck_assert_str_eq(array->element[i]->str, numbered_key(first + i));
    }
    return array->elements;
}
