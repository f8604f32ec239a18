#include "server/scripting/cache.h"

#include <stdlib.h>

void cache_init(struct script_cache *cache)
{
    for (size_t origin = 0; origin < SCRIPT_ORIGINS; origin++) {
        TAILQ_INIT(&cache->by_use[origin]);
    }
}

void cache_clear(struct script_cache *cache)
{
    for (size_t origin = 0; origin < SCRIPT_ORIGINS; origin++) {
        for (struct script *next = TAILQ_FIRST(&cache->by_use[origin]); next != NULL;) {
            struct script *script = next;
            next = TAILQ_NEXT(script, by_use);
            cache_remove(cache, script);
        }
    }
}

/* The link that leads to the script, or the empty one at the end of its bucket. */
static struct script **link_to(struct script_cache *cache, const struct digest *digest)
{
    uint64_t start;
    memcpy(&start, digest->text, sizeof start);
    struct script **link = &cache->buckets[(start * 0x9e3779b97f4a7c15U >> 48) % CACHE_BUCKETS];
    while (*link != NULL && memcmp((*link)->digest.text, digest->text, DIGEST_SIZE) != 0) {
        link = &(*link)->next_in_bucket;
    }
    return link;
}

struct script *cache_find(struct script_cache *cache, const struct digest *digest)
{
    return *link_to(cache, digest);
}

struct script *cache_add(struct script_cache *cache, const struct digest *digest,
                         struct bytes source, struct shebang shebang, size_t compiled_size)
{
    struct script *script = malloc(sizeof *script + source.size);
    if (script == NULL) {
        return NULL;
    }
    *script = (struct script){
        .digest = *digest,
        .origin = SCRIPT_EVALUATED,
        .shebang = shebang,
        .cost = sizeof *script + source.size + compiled_size,
        .size = source.size,
    };
    bytes_copy(script->source, source);
    *link_to(cache, digest) = script;
    TAILQ_INSERT_TAIL(&cache->by_use[script->origin], script, by_use);
    cache->count++;
    cache->cost += script->cost;
    return script;
}

void cache_note_use(struct script_cache *cache, struct script *script, enum script_origin origin)
{
    TAILQ_REMOVE(&cache->by_use[script->origin], script, by_use);
    if (origin == SCRIPT_LOADED) {
        script->origin = origin;
    }
    TAILQ_INSERT_TAIL(&cache->by_use[script->origin], script, by_use);
}

struct script *cache_excess(const struct script_cache *cache, const struct script *spared)
{
    if (cache->count <= CACHE_SCRIPT_LIMIT && cache->cost <= CACHE_BYTE_LIMIT) {
        return NULL;
    }
    for (size_t origin = 0; origin < SCRIPT_ORIGINS; origin++) {
        for (struct script *script = TAILQ_FIRST(&cache->by_use[origin]); script != NULL;
             script = TAILQ_NEXT(script, by_use)) {
            if (script != spared) {
                return script;
            }
        }
    }
    return NULL;
}

void cache_remove(struct script_cache *cache, struct script *script)
{
    *link_to(cache, &script->digest) = script->next_in_bucket;
    TAILQ_REMOVE(&cache->by_use[script->origin], script, by_use);
    cache->count--;
    cache->cost -= script->cost;
    free(script);
}
