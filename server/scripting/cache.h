/* The scripts that EVALSHA can name. Their sources are kept here, outside Lua, so that they outlive
 * an interpreter that has to be thrown away. One thread at a time. */
#ifndef MINIKV_SCRIPTING_CACHE_H
#define MINIKV_SCRIPTING_CACHE_H

#include <sys/queue.h>

#include "server/scripting/digest.h"
#include "server/scripting/shebang.h"

enum {
    CACHE_SCRIPT_LIMIT = 10000,
    CACHE_BYTE_LIMIT = 64 * 1024 * 1024, /* of source and compiled code */
    CACHE_BUCKETS = 4096,
};

/* In the order of eviction: a client that sent EVAL has the source at hand, and may be making up a
 * new script for each call. */
enum script_origin {
    SCRIPT_EVALUATED,
    SCRIPT_LOADED,
    SCRIPT_ORIGINS,
};

struct script {
    struct script *next_in_bucket;
    struct digest digest;
    TAILQ_ENTRY(script) by_use;
    enum script_origin origin;
    struct shebang shebang;
    size_t cost;
    size_t size;
    uint8_t source[];
};

struct script_cache {
    TAILQ_HEAD(, script) by_use[SCRIPT_ORIGINS]; /* the least recent first */
    size_t count;
    size_t cost;
    struct script *buckets[CACHE_BUCKETS];
};

/* On zeroed memory. */
void cache_init(struct script_cache *cache);
void cache_clear(struct script_cache *cache);

struct script *cache_find(struct script_cache *cache, const struct digest *digest);

/* Copies a script that is not there yet. NULL when memory runs out. */
struct script *cache_add(struct script_cache *cache, const struct digest *digest,
                         struct bytes source, struct shebang shebang, size_t compiled_size);

/* A script that has once been loaded stays so. */
void cache_note_use(struct script_cache *cache, struct script *script, enum script_origin origin);

/* The script to remove next, never `spared`; NULL once the cache is within its limits. */
struct script *cache_excess(const struct script_cache *cache, const struct script *spared);
void cache_remove(struct script_cache *cache, struct script *script);

#endif
