#include "tests/crash/sim_names.h"

#include <assert.h>

struct sim_path sim_path_join(const char *directory, const char *name)
{
    struct sim_path path;
    assert(strlen(directory) + 1 + strlen(name) < sizeof path.text);
    char *end = stpcpy(path.text, directory);
    if (strcmp(name, ".") != 0) {
        stpcpy(end == path.text ? end : stpcpy(end, "/"), name);
    }
    return path;
}

static size_t parent_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash == NULL ? 0 : (size_t)(slash - path);
}

const char *sim_path_within(const char *path, const char *directory)
{
    const size_t length = parent_length(path);
    if (!bytes_equal(bytes_of(path, length), bytes_of_text(directory))) {
        return NULL;
    }
    return length == 0 ? path : path + length + 1;
}

static size_t position(const struct sim_name_table *table, const char *path)
{
    size_t i = 0;
    while (i < table->count && strcmp(table->entries[i].path.text, path) != 0) {
        i++;
    }
    return i;
}

static int find(const struct sim_name_table *table, const char *path)
{
    if (path[0] == '\0') {
        return SIM_DIRECTORY_NODE;
    }
    const size_t i = position(table, path);
    return i < table->count ? table->entries[i].node : SIM_NO_NODE;
}

int sim_names_find(const struct sim_names *names, const char *path)
{
    return find(&names->cached, path);
}

static bool is_reachable(const struct sim_name_table *table, const char *path)
{
    struct sim_path parent = sim_path_join("", path);
    while (parent.text[0] != '\0') {
        parent.text[parent_length(parent.text)] = '\0';
        if (find(table, parent.text) != SIM_DIRECTORY_NODE) {
            return false;
        }
    }
    return true;
}

bool sim_names_has_parent(const struct sim_names *names, const char *path)
{
    return is_reachable(&names->cached, path);
}

static void apply(struct sim_name_table *table, const struct sim_relink *relink)
{
    size_t i = position(table, relink->removed.text);
    if (i < table->count) {
        table->entries[i] = table->entries[--table->count];
    }
    if (relink->added.path.text[0] != '\0') {
        i = position(table, relink->added.path.text);
        assert(i < SIM_NAME_LIMIT);
        table->entries[i] = relink->added;
        table->count += i == table->count;
    }
}

void sim_names_relink(struct sim_names *names, const struct sim_relink *relink)
{
    apply(&names->cached, relink);
    assert(names->pending_count < SIM_NAME_LIMIT);
    names->pending[names->pending_count++] = *relink;
}

void sim_names_sync(struct sim_names *names, const char *directory)
{
    size_t kept = 0;
    for (size_t i = 0; i < names->pending_count; i++) {
        const struct sim_relink *relink = &names->pending[i];
        const char *added = relink->added.path.text;
        const char *path = added[0] != '\0' ? added : relink->removed.text;
        if (directory == NULL || sim_path_within(path, directory) != NULL) {
            apply(&names->durable, relink);
        } else {
            names->pending[kept++] = *relink;
        }
    }
    names->pending_count = kept;
}

static void copy_table(const struct sim_name_table *table, struct sim_name_table *copy)
{
    copy->count = table->count;
    memcpy(copy->entries, table->entries, table->count * sizeof *table->entries);
}

void sim_names_copy(const struct sim_names *names, struct sim_names *copy)
{
    copy_table(&names->cached, &copy->cached);
    copy_table(&names->durable, &copy->durable);
    copy->pending_count = names->pending_count;
    memcpy(copy->pending, names->pending, names->pending_count * sizeof *names->pending);
}

void sim_names_after_power_cut(const struct sim_names *names, enum sim_loss loss, struct rng *rng,
                               struct sim_names *survivors)
{
    struct sim_name_table *table = &survivors->cached;
    copy_table(&names->durable, table);
    const size_t latest = rng_below(rng, names->pending_count + 1);
    for (size_t i = 0; i < names->pending_count && loss != SIM_LOSE_ALL; i++) {
        if (loss == SIM_LOSE_LATEST ? i < latest : !rng_one_in(rng, loss == SIM_LOSE_FEW ? 6 : 2)) {
            apply(table, &names->pending[i]);
        }
    }
    survivors->durable.count = 0;
    for (size_t i = 0; i < table->count; i++) {
        if (is_reachable(table, table->entries[i].path.text)) {
            survivors->durable.entries[survivors->durable.count++] = table->entries[i];
        }
    }
    copy_table(&survivors->durable, table);
    survivors->pending_count = 0;
}

static bool holds(const struct sim_name_table *table, int node)
{
    for (size_t i = 0; i < table->count; i++) {
        if (table->entries[i].node == node) {
            return true;
        }
    }
    return false;
}

bool sim_names_may_reach(const struct sim_names *names, int node)
{
    for (size_t i = 0; i < names->pending_count; i++) {
        if (names->pending[i].added.node == node) {
            return true;
        }
    }
    return holds(&names->durable, node);
}
