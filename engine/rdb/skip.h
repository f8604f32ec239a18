/* Finding the end of the values that MiniKV has no type for. */
#ifndef MINIKV_RDB_SKIP_H
#define MINIKV_RDB_SKIP_H

#include "engine/rdb/import.h"
#include "engine/rdb/input.h"

/* Passes over a value that is neither a string nor a hash, and says what it was. */
enum rdb_cause rdb_skip_value(struct rdb_input *input, uint8_t type);

/* Passes over what a module has stored, starting with the module's id. */
void rdb_skip_module(struct rdb_input *input);

void rdb_skip_lengths(struct rdb_input *input, size_t count);

#endif
