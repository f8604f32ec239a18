#include "server/config/config.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>

#include "engine/base/text.h"
#include "engine/disk/file.h"
#include "server/config/change.h"
#include "server/config/notices.h"
#include "server/config/password.h"
#include "server/config/values.h"

struct config {
    _Atomic uint64_t generation; /* that of the settings, for reading without the lock */
    struct change_bounds bounds;
    struct reading reading; /* only its settings ever change, under the lock */
    pthread_mutex_t lock;
};

/* With the lock held, or before there are other threads. */
static void publish(struct config *config)
{
    atomic_store(&config->generation, ++config->reading.values.settings.generation);
}

static enum minikv_status load_password(struct reading *reading, struct error *error)
{
    const char *path = reading->values.startup.password_file;
    struct password *password = &reading->values.settings.password;
    if (path == NULL) {
        return MINIKV_OK;
    }
    if (password_read_file(path, password, error) != MINIKV_OK) {
        return error->status;
    }
    if (reading->not_utf8.size == 0 && !text_is_utf8(bytes_of(password->data, password->size)) &&
        !buffer_format(&reading->not_utf8, "%s", path)) {
        return error_no_memory(error);
    }
    return MINIKV_OK;
}

enum minikv_status config_load(int count, char *const *arguments, struct config **config,
                               struct error *error)
{
    struct config *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return error_no_memory(error);
    }
    pthread_mutex_init(&made->lock, NULL);
    struct reading *reading = &made->reading;
    if (reading_start(reading, error) != MINIKV_OK ||
        reading_add_arguments(reading, count > 0 ? (size_t)count : 0, arguments, error) !=
            MINIKV_OK ||
        reading_finish(reading, error) != MINIKV_OK || load_password(reading, error) != MINIKV_OK) {
        config_free(made);
        return error->status;
    }
    const struct config_values *values = &reading->values;
    made->bounds.client_ceiling = UINT64_MAX;
    made->bounds.has_folder = values->startup.append_only || values->startup.read_only ||
                              settings_ask_for_snapshots(&values->settings.store);
    publish(made);
    *config = made;
    return MINIKV_OK;
}

void config_free(struct config *config)
{
    if (config != NULL) {
        reading_free(&config->reading);
        pthread_mutex_destroy(&config->lock);
        free(config);
    }
}

/* The log is opened before the store, which would otherwise be the one to create `dir`. */
static enum minikv_status make_dir_for_log(const struct config_startup *startup,
                                           struct error *error)
{
    const size_t size = strlen(startup->dir);
    if (startup->log_file == NULL || strncmp(startup->log_file, startup->dir, size) != 0 ||
        (startup->log_file[size] != '/' && startup->dir[size - 1] != '/')) {
        return MINIKV_OK;
    }
    const struct file here = file_working_directory(NULL);
    return directory_make(&here, startup->dir, error);
}

enum minikv_status config_start_log(struct config *config, struct error *error)
{
    const struct config_values *values = &config->reading.values;
    if (make_dir_for_log(&values->startup, error) != MINIKV_OK ||
        log_open(values->startup.log_file, error) != MINIKV_OK) {
        return error->status;
    }
    log_set_level(values->settings.log_level);
    notices_log(&config->reading, config->bounds.has_folder);
    return MINIKV_OK;
}

const struct config_startup *config_startup(const struct config *config)
{
    return &config->reading.values.startup;
}

bool config_has_folder(const struct config *config)
{
    return config->bounds.has_folder;
}

bool config_refresh(struct config *config, struct config_settings *copy)
{
    if (atomic_load(&config->generation) == copy->generation) {
        return false;
    }
    pthread_mutex_lock(&config->lock);
    *copy = config->reading.values.settings;
    pthread_mutex_unlock(&config->lock);
    return true;
}

struct store_options config_store_options(struct config *config)
{
    const struct config_startup *startup = config_startup(config);
    struct config_settings settings = {0};
    config_refresh(config, &settings);

    struct store_options options = store_default_options();
    options.settings = settings.store;
    options.compact_on_open = startup->compact_on_open;
    options.folder.path = config->bounds.has_folder ? startup->dir : NULL;
    options.folder.logger = log_engine_logger();
    options.folder.read_only = startup->read_only;
    options.folder.logged = startup->append_only;
    options.folder.truncate_damage = startup->truncate_damage;
    options.folder.preallocate_bytes = startup->wal_preallocate;
    options.folder.compress = startup->compress;
    options.folder.encryption_key_file = startup->encryption_key_file;
    return options;
}

void config_cap_clients(struct config *config, uint64_t ceiling)
{
    struct config_settings *settings = &config->reading.values.settings;
    config->bounds.client_ceiling = ceiling;
    if (settings->max_clients > ceiling) {
        log_say(LOG_LEVEL_WARNING,
                "maxclients is lowered from %" PRIu64 " to %" PRIu64
                " to fit the limit on open files; raise it with 'ulimit -n'",
                settings->max_clients, ceiling);
        settings->max_clients = ceiling;
        publish(config);
    }
}

bool config_visit(struct config *config,
                  void (*visit)(void *context, const char *name, struct bytes value), void *context)
{
    struct config_values values = {.startup = *config_startup(config)};
    config_refresh(config, &values.settings);
    struct buffer text = {0};
    bool fits = true;
    for (size_t i = 0; fits && i < directive_count(); i++) {
        text.size = 0;
        fits = value_format(directive_at(i), &values, &text);
        if (fits) {
            visit(context, directive_at(i)->name, buffer_bytes(&text));
        }
    }
    buffer_free(&text);
    for (size_t i = 0; fits && i < foreign_count(); i++) {
        const struct foreign foreign = foreign_at(i);
        if (foreign.truth != NULL) {
            visit(context, foreign.name, bytes_of_text(foreign.truth));
        }
    }
    return fits;
}

enum minikv_status config_change(struct config *config, const struct bytes *words, size_t count,
                                 struct store *store, struct error *error)
{
    pthread_mutex_lock(&config->lock);
    struct config_values draft = config->reading.values;
    const enum minikv_status status = change_apply(words, count, config->bounds, &draft, error);
    if (status == MINIKV_OK) {
        config->reading.values.settings = draft.settings;
        publish(config);
        log_set_level(draft.settings.log_level);
        if (store != NULL) {
            store_configure(store, &draft.settings.store);
        }
    }
    pthread_mutex_unlock(&config->lock);
    return status;
}
