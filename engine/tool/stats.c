#include <stdlib.h>

#include "engine/index/members.h"
#include "engine/tool/inventory.h"
#include "engine/tool/report.h"
#include "engine/types/typed.h"

struct census {
    uint64_t databases[DATABASES];
    uint64_t types[MINIKV_TYPE_HASH + 1];
    uint64_t keys;
    uint64_t with_deadline;
    uint64_t key_bytes;
    uint64_t value_bytes;
};

static enum minikv_status count(void *context, uint8_t database, const struct entry *entry,
                                struct error *error)
{
    (void)error;
    struct census *census = context;
    census->databases[database]++;
    census->types[entry_type(entry)]++;
    census->keys++;
    census->with_deadline += entry_deadline_ms(entry) != NO_DEADLINE;
    census->key_bytes += entry_key(entry).size;
    if (entry_is_string(entry)) {
        census->value_bytes += entry_value_size(entry);
        return MINIKV_OK;
    }
    struct members_cursor cursor = {.members = entry_members(entry)};
    for (struct member member; members_next(&cursor, &member);) {
        census->value_bytes += member.name.size + member.value.size;
    }
    return MINIKV_OK;
}

static void set(json_t *object, const char *name, uint64_t number)
{
    (void)json_object_set_new(object, name, report_number(number));
}

static json_t *describe_data(const struct census *census)
{
    json_t *databases = json_object();
    for (int database = 0; database < DATABASES; database++) {
        if (census->databases[database] > 0) {
            set(databases,
                database == DATABASE_DOCUMENTS ? "documents" : report_format("%d", database).text,
                census->databases[database]);
        }
    }
    json_t *types = json_object();
    for (enum minikv_type type = MINIKV_TYPE_BLOB; type <= MINIKV_TYPE_HASH; type++) {
        if (census->types[type] > 0) {
            set(types, typed_name(type), census->types[type]);
        }
    }
    json_t *figures = json_pack("{sososo}", "keys", report_number(census->keys), "keys_by_database",
                                databases, "keys_by_type", types);
    set(figures, "keys_with_deadline", census->with_deadline);
    set(figures, "key_bytes", census->key_bytes);
    set(figures, "value_bytes", census->value_bytes);
    return figures;
}

static void add_files(json_t *figures, const struct offline *offline,
                      const struct inventory *inventory)
{
    const struct file *folder = &offline->medium.directory;
    set(figures, "records_to_replay", offline->image.loader.records);
    set(figures, "wal_segments", inventory->segments.count);
    set(figures, "wal_bytes", inventory_size(folder, &inventory->segments, LAYOUT_SEGMENT));
    set(figures, "snapshots", inventory->snapshots.count);
    set(figures, "snapshot_bytes", inventory_size(folder, &inventory->snapshots, LAYOUT_SNAPSHOT));
    const int64_t time_ms = offline->recovery.snapshot_time_ms;
    (void)json_object_set_new(figures, "last_snapshot",
                              time_ms != 0 ? json_string(report_time(time_ms).text) : json_null());
    set(figures, "backups", inventory->backups.count);
    (void)json_object_set_new(figures, "encrypted", json_boolean(offline->medium.key != NULL));
}

static void say(const struct invocation *invocation, json_t *figures)
{
    for (void *at = json_object_iter(figures); at != NULL;
         at = json_object_iter_next(figures, at)) {
        char *value = json_dumps(json_object_iter_value(at), JSON_ENCODE_ANY);
        report_say(invocation, "%-19s %s", json_object_iter_key(at), value != NULL ? value : "?");
        free(value);
    }
}

enum minikv_status tool_stats(const struct invocation *invocation, struct offline *offline,
                              struct error *error)
{
    struct census census = {0};
    if (offline_recover(offline, error) != MINIKV_OK ||
        image_visit(&offline->image, bytes_of(NULL, 0), count, &census, error) != MINIKV_OK) {
        return error->status;
    }
    struct inventory inventory;
    const enum minikv_status status = inventory_list(&offline->medium.directory, &inventory, error);
    if (status == MINIKV_OK) {
        json_t *figures = describe_data(&census);
        add_files(figures, offline, &inventory);
        say(invocation, figures);
        report_json(invocation, figures);
    }
    inventory_free(&inventory);
    return status;
}
