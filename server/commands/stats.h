/* What each thread counts. Only that thread writes its figures, which share no cache line with
 * another's; any thread adds them up. They are never reset: keep a baseline and subtract it. */
#ifndef MINIKV_COMMANDS_STATS_H
#define MINIKV_COMMANDS_STATS_H

#include <stdalign.h>

#include "engine/base/histogram.h"
#include "server/commands/table.h"

enum {
    CACHE_LINE_SIZE = 64
};

enum stat_kind {
    STAT_COMMANDS,
    STAT_READ_COMMANDS,
    STAT_WRITE_COMMANDS,
    STAT_SCANS, /* counted by the commands that walk keys */
    STAT_ERROR_REPLIES,
    STAT_CONNECTIONS_RECEIVED,
    STAT_CONNECTIONS_REJECTED,
    STAT_TLS_HANDSHAKE_FAILURES,
    STAT_INPUT_BYTES,
    STAT_OUTPUT_BYTES,
    STAT_SOCKET_READS,
    STAT_SOCKET_WRITES,
    STAT_INPUT_LIMIT_DISCONNECTIONS,
    STAT_OUTPUT_LIMIT_DISCONNECTIONS,
    STAT_AUTH_FAILURES,
    STAT_LONG_READS_CANCELLED,
    STAT_KINDS,
};

struct command_stats {
    struct counter calls;
    struct counter duration_ns;
    struct counter rejected; /* before it ran */
    struct counter failed;
};

struct thread_stats {
    alignas(CACHE_LINE_SIZE) struct counter counts[STAT_KINDS];
    struct histogram read_latency;              /* how long a read command ran */
    struct histogram write_latency;             /* from leaving the loop until it has committed */
    struct command_stats commands[TABLE_LIMIT]; /* by table_row.index */
};

static inline void stats_count(struct thread_stats *stats, enum stat_kind kind, uint64_t amount)
{
    counter_add(&stats->counts[kind], amount);
}

#endif
