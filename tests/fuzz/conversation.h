/* One client's conversation with a new server that has no sockets and no files. */
#ifndef MINIKV_TESTS_FUZZ_CONVERSATION_H
#define MINIKV_TESTS_FUZZ_CONVERSATION_H

#include "engine/base/bytes.h"

/* `failures` has a bit for each commit, set if it is to fail. Every request that runs must get
 * exactly one well-formed reply, except that subscribing has one for each name, and that messages
 * come between them. */
void conversation_run(uint8_t failures, struct bytes requests);

#endif
