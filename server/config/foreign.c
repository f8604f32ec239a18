#include "server/config/foreign.h"

#include <assert.h>

#include "engine/base/text.h"

#define NO_REPLICATION "MiniKV has no replication"
#define NO_USERS "MiniKV has no access control lists; use requirepass"

static const struct foreign NOTABLE[] = {
    {"replicaof", "", NO_REPLICATION},
    {"slaveof", "", NO_REPLICATION},
    {"min-replicas-to-write", "0", NO_REPLICATION},
    {"min-slaves-to-write", "0", NO_REPLICATION},
    {"sentinel", NULL, "MiniKV cannot run as a sentinel"},
    {"cluster-enabled", "no", "MiniKV has no cluster mode"},
    {"aclfile", "", NO_USERS},
    {"user", NULL, NO_USERS},
    {"rename-command", NULL, "MiniKV cannot rename commands, so this one would stay open"},
    {"loadmodule", NULL, "MiniKV cannot load modules"},
    {"latency-monitor-threshold", "0", NULL},
    {"latency-tracking", "no", NULL},
    {"replica-read-only", "yes", NULL},
    {"slave-read-only", "yes", NULL},
};

/* These tune what MiniKV lacks, or does in another way. */
/* clang-format off */
static const char *const WITHOUT_EFFECT[] = {
    "acl-pubsub-default", "acllog-max-len", "active-defrag-cycle-max", "active-defrag-cycle-min",
    "active-defrag-ignore-bytes", "active-defrag-max-scan-fields", "active-defrag-threshold-lower",
    "active-defrag-threshold-upper", "active-expire-effort", "activedefrag", "activerehashing",
    "always-show-logo", "aof-disable-auto-gc", "aof-load-corrupt-tail-max-size",
    "aof-load-truncated", "aof-rewrite-cpulist", "aof-rewrite-incremental-fsync",
    "aof-timestamp-enabled", "aof-use-rdb-preamble", "aof_rewrite_cpulist", "appenddirname",
    "appendfilename", "auto-aof-rewrite-min-size", "auto-aof-rewrite-percentage",
    "availability-zone", "bgsave-cpulist", "bgsave_cpulist", "bind-source-addr", "bio-cpulist",
    "bio_cpulist", "busy-reply-threshold", "cluster-allow-pubsubshard-when-down",
    "cluster-allow-reads-when-down", "cluster-allow-replica-migration", "cluster-announce-bus-port",
    "cluster-announce-hostname", "cluster-announce-human-nodename", "cluster-announce-ip",
    "cluster-announce-port", "cluster-announce-tls-port", "cluster-blacklist-ttl",
    "cluster-config-file", "cluster-link-sendbuf-limit", "cluster-migration-barrier",
    "cluster-node-timeout", "cluster-port", "cluster-preferred-endpoint-type",
    "cluster-replica-no-failover", "cluster-replica-validity-factor",
    "cluster-require-full-coverage", "cluster-slave-no-failover", "cluster-slave-validity-factor",
    "cluster-slot-stats-enabled", "commandlog-execution-slower-than",
    "commandlog-large-reply-max-len", "commandlog-large-request-max-len",
    "commandlog-reply-larger-than", "commandlog-request-larger-than",
    "commandlog-slow-execution-max-len", "crash-log-enabled", "crash-memcheck-enabled",
    "disable-thp", "dual-channel-replication-enabled", "dynamic-hz",
    "enable-debug-command", "enable-module-command", "enable-protected-configs",
    "events-per-io-thread", "extended-redis-compatibility", "gopher-enabled",
    "hash-max-listpack-entries", "hash-max-listpack-value", "hash-max-ziplist-entries",
    "hash-max-ziplist-value", "hide-user-data-from-log", "hll-sparse-max-bytes", "hz",
    "ignore-warnings", "io-threads-do-reads", "jemalloc-bg-thread",
    "latency-tracking-info-percentiles", "lazyfree-lazy-eviction", "lazyfree-lazy-expire",
    "lazyfree-lazy-server-del", "lazyfree-lazy-user-del", "lazyfree-lazy-user-flush",
    "lfu-decay-time", "lfu-log-factor", "list-compress-depth", "list-max-listpack-size",
    "list-max-ziplist-entries", "list-max-ziplist-size", "list-max-ziplist-value", "locale-collate",
    "log-format", "log-timestamp-format", "lua-replicate-commands", "lua-time-limit", "masterauth",
    "masteruser", "max-new-connections-per-cycle", "max-new-tls-connections-per-cycle",
    "maxmemory-clients", "maxmemory-eviction-tenacity", "maxmemory-samples", "min-replicas-max-lag",
    "min-slaves-max-lag", "no-appendfsync-on-rewrite", "oom-score-adj", "oom-score-adj-values",
    "prefetch-batch-max-size", "primaryauth", "primaryuser", "proc-title-template",
    "propagation-error-behavior", "rdb-del-sync-files", "rdb-save-incremental-fsync",
    "rdb-version-check", "rdbchecksum", "rdbcompression", "repl-backlog-size", "repl-backlog-ttl",
    "repl-disable-tcp-nodelay", "repl-diskless-load", "repl-diskless-sync",
    "repl-diskless-sync-delay", "repl-diskless-sync-max-replicas", "repl-ping-replica-period",
    "repl-ping-slave-period", "repl-timeout", "replica-announce-ip", "replica-announce-port",
    "replica-announced", "replica-full-sync-buffer-limit", "replica-ignore-disk-write-errors",
    "replica-ignore-maxmemory", "replica-lazy-flush", "replica-priority",
    "replica-serve-stale-data", "sanitize-dump-payload", "server-cpulist", "server_cpulist",
    "set-max-intset-entries", "set-max-listpack-entries", "set-max-listpack-value",
    "set-proc-title", "shutdown-on-sigint", "shutdown-on-sigterm", "shutdown-timeout",
    "slave-announce-ip", "slave-announce-port", "slave-ignore-maxmemory", "slave-lazy-flush",
    "slave-priority", "slave-serve-stale-data", "socket-mark-id", "stop-writes-on-bgsave-error",
    "stream-node-max-bytes", "stream-node-max-entries", "syslog-enabled",
    "syslog-facility", "syslog-ident", "tls-client-cert-file", "tls-client-key-file",
    "tls-client-key-file-pass", "tls-cluster", "tls-dh-params-file", "tls-replication",
    "tracking-table-max-keys", "unixsocketgroup", "zset-max-listpack-entries",
    "zset-max-listpack-value", "zset-max-ziplist-entries", "zset-max-ziplist-value",
};
/* clang-format on */

enum {
    NOTABLE_COUNT = sizeof NOTABLE / sizeof NOTABLE[0],
    COUNT = NOTABLE_COUNT + sizeof WITHOUT_EFFECT / sizeof WITHOUT_EFFECT[0],
};

static_assert((size_t)COUNT <= FOREIGN_LIMIT, "raise the limit");

size_t foreign_count(void)
{
    return COUNT;
}

struct foreign foreign_at(size_t index)
{
    return index < NOTABLE_COUNT ? NOTABLE[index]
                                 : (struct foreign){.name = WITHOUT_EFFECT[index - NOTABLE_COUNT]};
}

size_t foreign_find(struct bytes name)
{
    size_t index = 0;
    while (index < COUNT && !text_is_word(name, foreign_at(index).name)) {
        index++;
    }
    return index;
}

bool foreign_agrees(struct foreign foreign, const struct bytes *words, size_t count)
{
    return foreign.truth != NULL && count == 1 && text_is_word(words[0], foreign.truth);
}
