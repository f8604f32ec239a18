#include "server/config/change.h"

#include <inttypes.h>

#include "server/config/foreign.h"
#include "server/config/values.h"

enum {
    NAME_SHOWN_LIMIT = 128
};

static int shown_size(struct bytes name)
{
    return name.size < NAME_SHOWN_LIMIT ? (int)name.size : NAME_SHOWN_LIMIT;
}

/* Puts Redis's preamble before the reason that `error` holds. */
static enum minikv_status blame(struct bytes name, struct error *error)
{
    return error_set(error, error->status,
                     "CONFIG SET failed (possibly related to argument '%.*s') - %s",
                     shown_size(name), (const char *)name.data, error->message);
}

static enum minikv_status refuse(struct bytes name, const char *reason, struct error *error)
{
    error_set(error, MINIKV_INVALID_ARGUMENT, "%s", reason);
    return blame(name, error);
}

static enum minikv_status check_foreign(struct bytes name, struct bytes value, struct error *error)
{
    const size_t index = foreign_find(name);
    if (index == foreign_count()) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "Unknown option or number of arguments for CONFIG SET - '%.*s'",
                         shown_size(name), (const char *)name.data);
    }
    const struct foreign foreign = foreign_at(index);
    if (foreign_agrees(foreign, &value, 1)) {
        return MINIKV_OK;
    }
    return refuse(name, foreign.refusal != NULL ? foreign.refusal : "it has no effect in MiniKV",
                  error);
}

/* As in Redis, a bad name is reported before any bad value. */
static enum minikv_status check_names(const struct bytes *words, size_t count, struct error *error)
{
    bool seen[DIRECTIVE_LIMIT] = {false};
    enum minikv_status status = MINIKV_OK;
    for (size_t i = 0; status == MINIKV_OK && i < count; i += 2) {
        const struct directive *directive = directive_find(words[i]);
        if (directive == NULL) {
            status = check_foreign(words[i], words[i + 1], error);
        } else if (directive->kind == VALUE_PATH) {
            status = refuse(words[i], "can't set protected config", error);
        } else if (!directive_can_change(directive)) {
            status = refuse(words[i], "can't set immutable config", error);
        } else if (seen[directive_index(directive)]) {
            status = refuse(words[i], "duplicate parameter", error);
        } else {
            seen[directive_index(directive)] = true;
        }
    }
    return status;
}

static enum minikv_status check_bounds(const struct config_settings *settings,
                                       struct change_bounds bounds, struct error *error)
{
    if (settings->max_clients > bounds.client_ceiling) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "The operating system is not able to handle the specified number of "
                         "clients, try with %" PRIu64,
                         bounds.client_ceiling);
    }
    if (!bounds.has_folder && settings_ask_for_snapshots(&settings->store)) {
        return error_set(
            error, MINIKV_UNSUPPORTED,
            "this server was started without persistence; restart it to take snapshots");
    }
    return MINIKV_OK;
}

enum minikv_status change_apply(const struct bytes *words, size_t count,
                                struct change_bounds bounds, struct config_values *draft,
                                struct error *error)
{
    if (count % 2 != 0) {
        return error_set(error, MINIKV_INVALID_ARGUMENT, "syntax error");
    }
    if (check_names(words, count, error) != MINIKV_OK) {
        return error->status;
    }
    for (size_t i = 0; i < count; i += 2) {
        const struct directive *directive = directive_find(words[i]);
        if (directive == NULL) {
            continue;
        }
        if (directive->kind == VALUE_SAVE_RULES) {
            draft->settings.store.save_rule_count = 0; /* only in a file do they add up */
        }
        if (value_parse(directive, &words[i + 1], 1, draft, error) != MINIKV_OK ||
            check_bounds(&draft->settings, bounds, error) != MINIKV_OK) {
            return blame(bytes_of_text(directive->name), error);
        }
    }
    return MINIKV_OK;
}
