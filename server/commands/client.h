/* What HELLO shares with CLIENT. */
#ifndef MINIKV_COMMANDS_CLIENT_H
#define MINIKV_COMMANDS_CLIENT_H

#include "server/commands/call.h"
#include "server/commands/clients.h"

/* Each returns false after failing the call. */
bool client_check_label(struct call *call, enum client_label label, struct bytes text);
bool client_set_label(struct call *call, enum client_label label, struct bytes text);

#endif
