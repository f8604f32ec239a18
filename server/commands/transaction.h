/* What dispatch needs of MULTI, BATCH and EXEC. */
#ifndef MINIKV_COMMANDS_TRANSACTION_H
#define MINIKV_COMMANDS_TRANSACTION_H

#include "server/commands/call.h"

bool transaction_is_exec(const struct table_row *row);

/* Copies the call into its session's queue, and replies. False if that was with an error. */
bool transaction_queue(struct call *call);

/* For a call that has been refused: dooms the transaction that it was meant for, if any. */
void transaction_spoil(struct call *call);

/* Leaves MULTI, and watches nothing any more. For a COMMAND_UNWATCHES. */
void transaction_discard(struct call *call);

#endif
