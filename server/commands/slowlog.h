/* The slow log: the latest slowlog-max-len commands that ran for too long. Any thread. */
#ifndef MINIKV_COMMANDS_SLOWLOG_H
#define MINIKV_COMMANDS_SLOWLOG_H

#include <stdint.h>

struct call;
struct slowlog;

/* NULL when memory runs out. */
struct slowlog *slowlog_create(void);
void slowlog_destroy(struct slowlog *slowlog);

/* On the thread that ran the call, which must not be a COMMAND_SECRET. If memory runs out, the
 * entry is dropped. */
void slowlog_record(const struct call *call, uint64_t duration_us);

#endif
