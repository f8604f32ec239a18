/* One client's conversation with a new server that has no sockets and no files. */
#ifndef MINIKV_TESTS_FUZZ_CONVERSATION_H
#define MINIKV_TESTS_FUZZ_CONVERSATION_H

#include "engine/base/bytes.h"

struct services;

/* Such a server, with small limits and a stepped store. */
struct services *conversation_server_create(void);

/* `failures` is as in local_client.h, which also says what is checked. */
void conversation_run(uint8_t failures, struct bytes requests);

#endif
