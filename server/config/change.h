/* CONFIG SET's checks, apart from its locking. */
#ifndef MINIKV_SERVER_CONFIG_CHANGE_H
#define MINIKV_SERVER_CONFIG_CHANGE_H

#include "server/config/directives.h"

/* What was settled at the start, and bounds later changes. */
struct change_bounds {
    bool has_folder;
    uint64_t client_ceiling;
};

static inline bool settings_ask_for_snapshots(const struct store_settings *settings)
{
    return settings->save_rule_count > 0 || settings->snapshot_interval_s > 0;
}

/* Applies pairs of name and value to `draft`, touching only its settings. Throw the draft away
 * after a failure. */
enum minikv_status change_apply(const struct bytes *words, size_t count,
                                struct change_bounds bounds, struct config_values *draft,
                                struct error *error);

#endif
