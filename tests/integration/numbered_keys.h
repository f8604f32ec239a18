/* Keys whose byte order is that of their numbers: key:000000, key:000001... */
#ifndef MINIKV_TESTS_NUMBERED_KEYS_H
#define MINIKV_TESTS_NUMBERED_KEYS_H

#include "tests/support/client.h"

const char *numbered_key(size_t number);

/* Stores `value` under the keys from `first` up to, but not including, `end`. */
void numbered_keys_set(struct test_client *client, size_t first, size_t end, const char *value);

/* The array must hold consecutive keys from `first`. Returns how many. */
size_t numbered_keys_check(const redisReply *array, size_t first);

#endif
