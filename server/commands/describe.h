/* A row of the command table, in the forms that COMMAND INFO and COMMAND DOCS have. Any thread. */
#ifndef MINIKV_COMMANDS_DESCRIBE_H
#define MINIKV_COMMANDS_DESCRIBE_H

#include "protocol/reply.h"
#include "server/commands/table.h"

/* One element each, which includes the subcommands. */
void describe_info(struct reply *reply, const struct table_row *row);
void describe_docs(struct reply *reply, const struct table_row *row);

/* Whether the command is in one of Redis's ACL categories, named without its "@". */
bool describe_is_in_category(const struct table_row *row, struct bytes name);

#endif
