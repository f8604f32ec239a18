/* The names on a simulated disk: those that lookups see, those that are safely on disk, and the
 * changes in between. A path has no leading slash, and the root's is empty. */
#ifndef MINIKV_TESTS_CRASH_SIM_NAMES_H
#define MINIKV_TESTS_CRASH_SIM_NAMES_H

#include "tests/crash/sim_file.h"

enum {
    SIM_NAME_LIMIT = 96,
    SIM_NO_NODE = -1,
    SIM_DIRECTORY_NODE = -2, /* any other node is the number of a file */
};

struct sim_path {
    char text[76];
};

struct sim_name {
    struct sim_path path;
    int node;
};

struct sim_name_table {
    size_t count;
    struct sim_name entries[SIM_NAME_LIMIT];
};

/* Takes one name away, gives one to a node, or does both at once. */
struct sim_relink {
    struct sim_path removed; /* or empty */
    struct sim_name added;   /* or with an empty path */
};

struct sim_names {
    struct sim_name_table cached;
    struct sim_name_table durable;
    size_t pending_count;
    struct sim_relink pending[SIM_NAME_LIMIT];
};

struct sim_path sim_path_join(const char *directory, const char *name);

/* The last part of `path` if it lies directly in `directory`; otherwise NULL. */
const char *sim_path_within(const char *path, const char *directory);

int sim_names_find(const struct sim_names *names, const char *path);
bool sim_names_has_parent(const struct sim_names *names, const char *path);
void sim_names_relink(struct sim_names *names, const struct sim_relink *relink);

/* NULL for every directory. */
void sim_names_sync(struct sim_names *names, const char *directory);

/* Whether a file has a name, or could have one after a power cut. */
bool sim_names_may_reach(const struct sim_names *names, int node);

void sim_names_copy(const struct sim_names *names, struct sim_names *copy);
void sim_names_after_power_cut(const struct sim_names *names, enum sim_loss loss, struct rng *rng,
                               struct sim_names *survivors);

#endif
