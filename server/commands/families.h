/* The families of commands, each defined in the file of its name. table.c joins them. */
#ifndef MINIKV_COMMANDS_FAMILIES_H
#define MINIKV_COMMANDS_FAMILIES_H

#include "server/commands/table.h"

extern const struct family string_family;
extern const struct family substring_family;
extern const struct family counter_family;
extern const struct family bit_family;
extern const struct family hash_family;
extern const struct family key_family;
extern const struct family expire_family;
extern const struct family scan_family;
extern const struct family ordered_family;
extern const struct family typed_family;
extern const struct family document_family;
extern const struct family database_family;
extern const struct family transaction_family;
extern const struct family pubsub_family;
extern const struct family script_family;
extern const struct family handshake_family;
extern const struct family client_family;
extern const struct family persistence_family;
extern const struct family config_family;
extern const struct family info_family;
extern const struct family slowlog_family;
extern const struct family diagnostics_family;
extern const struct family command_family;
extern const struct family shutdown_family;
extern const struct family cluster_family;

#endif
