/* First everything is read, so that whatever cannot be converted is refused before anything is.
 * Then each backup is replaced, and last the store, each in one step. Files that are in the new
 * form already are accepted throughout, so that running it again finishes an interrupted run. */
#include <inttypes.h>
#include <stdlib.h>

#include "engine/tool/report.h"
#include "engine/tool/scan.h"
#include "engine/tool/terminal.h"

struct rekeying {
    struct offline *offline;
    struct medium old_form; /* both take files of any store */
    struct medium new_form;
    struct cipher_key new_key;
    struct inventory inventory;
};

static enum minikv_status copy_block(void *context, const struct frame *frame, struct bytes records,
                                     struct error *error)
{
    (void)frame;
    struct snapshot_builder *builder = context;
    for (struct record record; record_decode(&records, &record);) {
        if (snapshot_add(builder, &record, false, error) != MINIKV_OK) {
            return error->status;
        }
    }
    return snapshot_drain(builder, error);
}

/* Reads a backup to its end, into `builder` unless that is NULL. */
static enum minikv_status read_backup(const struct medium *medium, const char *name,
                                      struct snapshot_builder *builder, struct error *error)
{
    struct scanner scanner = {
        .medium = medium, .context = builder, .on_frame = builder != NULL ? copy_block : NULL};
    if (scan_file(&scanner, (struct scan_target){name, DATA_FILE_SNAPSHOT, 0, 0}, error) !=
        MINIKV_OK) {
        return error->status;
    }
    return scanner.damages == 0
               ? MINIKV_OK
               : error_set(error, MINIKV_CORRUPT, "%s is damaged, or is not a backup", name);
}

static enum minikv_status check_backups(const struct rekeying *rekeying, struct error *error)
{
    for (size_t i = 0; i < rekeying->inventory.backups.count; i++) {
        const char *name = rekeying->inventory.backups.items[i].text;
        enum minikv_status status = read_backup(&rekeying->new_form, name, NULL, error);
        if (status == MINIKV_WRONG_KEY) {
            status = read_backup(&rekeying->old_form, name, NULL, error);
        }
        if (status == MINIKV_OK && strlen(name) + sizeof FILE_TEMPORARY_SUFFIX > ERROR_FILE_SIZE) {
            status = error_set(error, MINIKV_INVALID_ARGUMENT, "the name %s is too long", name);
        }
        if (status != MINIKV_OK) {
            return error_set(error, status, "%s; move it out of the folder first", error->message);
        }
    }
    return MINIKV_OK;
}

static enum minikv_status convert_backup(const struct rekeying *rekeying, const char *name,
                                         struct error *error)
{
    struct data_file old;
    const enum minikv_status status =
        data_file_open(&rekeying->old_form, name, DATA_FILE_SNAPSHOT, 0, OPEN_READ, &old, error);
    if (status != MINIKV_OK) {
        return status == MINIKV_WRONG_KEY ? MINIKV_OK : status; /* it has the new form already */
    }
    const struct data_file_header header = old.header;
    data_file_close(&old);
    struct snapshot_builder builder;
    bool done =
        snapshot_start(&rekeying->new_form, name, 0, header.time_ms, &builder, error) == MINIKV_OK;
    builder.file.header.keys = header.keys;
    builder.file.header.store_id = header.store_id;
    done = done && read_backup(&rekeying->old_form, name, &builder, error) == MINIKV_OK &&
           snapshot_finish(&builder, error) == MINIKV_OK;
    snapshot_close(&builder);
    return done ? MINIKV_OK : error->status;
}

/* Fails with the name of a file in `directory`, if there are more than `allowed`. */
static enum minikv_status refuse_extras(const struct file *folder, const char *directory,
                                        size_t allowed, struct error *error)
{
    struct paths paths;
    enum minikv_status status = inventory_list_directory(folder, directory, &paths, error);
    if (status == MINIKV_OK && paths.count > allowed) {
        status = error_set(error, MINIKV_EXISTS,
                           "%s%s cannot be converted, and would keep data in the old form; delete "
                           "that, or move it out of the folder",
                           paths.items[0].text, paths.count > allowed + 1 ? " (among others)" : "");
    }
    free(paths.items);
    return status;
}

static enum minikv_status read_store(struct rekeying *rekeying, struct error *error)
{
    struct offline *offline = rekeying->offline;
    struct manifest manifest;
    if (manifest_read(&rekeying->new_form, &manifest, error) == MINIKV_OK) {
        offline->medium.key = rekeying->new_form.key;
    }
    return offline_recover(offline, error);
}

static enum minikv_status rekey(struct rekeying *rekeying, uint64_t *keys, struct error *error)
{
    struct offline *offline = rekeying->offline;
    const struct file *folder = &offline->medium.directory;
    /* Mending may set a torn tail aside, so it comes before the look at what is set aside. */
    if (read_store(rekeying, error) != MINIKV_OK ||
        inventory_list(folder, &rekeying->inventory, error) != MINIKV_OK ||
        check_backups(rekeying, error) != MINIKV_OK || offline_mend(offline, error) != MINIKV_OK ||
        refuse_extras(folder, LAYOUT_DAMAGED, 0, error) != MINIKV_OK) {
        return error_wrap(error, "nothing was converted");
    }
    terminal_stage("Writing");
    for (size_t i = 0; i < rekeying->inventory.backups.count; i++) {
        if (convert_backup(rekeying, rekeying->inventory.backups.items[i].text, error) !=
            MINIKV_OK) {
            return error_wrap(error, "interrupted; run the same command again");
        }
    }
    offline->medium.key = rekeying->new_form.key;
    if (offline_commit(offline, keys, error) != MINIKV_OK) {
        return error_wrap(error, "interrupted; run the same command again");
    }
    return MINIKV_OK;
}

/* Names what the sweep has left: a file that could not be deleted, or a copy made by hand. */
static enum minikv_status check_leftovers(const struct offline *offline, struct error *error)
{
    const struct file *folder = &offline->medium.directory;
    struct paths paths = {0};
    enum minikv_status status = refuse_extras(folder, LAYOUT_SEGMENTS, 0, error);
    if (status == MINIKV_OK) {
        status = inventory_list_directory(folder, LAYOUT_SNAPSHOTS, &paths, error);
    }
    for (size_t i = 0; i < paths.count && status == MINIKV_OK; i++) {
        status = read_backup(&offline->medium, paths.items[i].text, NULL, error);
    }
    free(paths.items);
    return status == MINIKV_OK ? MINIKV_OK
                               : error_wrap(error, "the store is converted, but not all is gone");
}

static void note_redis_file(void *context, const char *name)
{
    const struct logger *logger = context;
    const char *suffix = strrchr(name, '.');
    if (suffix != NULL && strcmp(suffix, ".rdb") == 0) {
        logger_say(logger, MINIKV_LOG_WARNING, "%s is Redis's file, and is not encrypted", name);
    }
}

static void report(const struct invocation *invocation, struct rekeying *rekeying, uint64_t keys)
{
    struct offline *offline = rekeying->offline;
    const bool encrypted = rekeying->new_form.key != NULL;
    const size_t backups = rekeying->inventory.backups.count;
    if (encrypted) {
        struct error ignored;
        (void)directory_list(&offline->medium.directory, ".", note_redis_file,
                             &offline->options.logger, &ignored);
    }
    report_say(invocation, "The store (%" PRIu64 " key%s) and %zu backup%s are now %s%s.", keys,
               report_plural(keys), backups, report_plural(backups),
               encrypted ? "encrypted with " : "not encrypted",
               encrypted ? invocation->new_key_file : "");
    report_json(invocation, json_pack("{sbsoso}", "encrypted", encrypted, "keys",
                                      report_number(keys), "backups", report_number(backups)));
}

enum minikv_status tool_rekey(const struct invocation *invocation, struct offline *offline,
                              struct error *error)
{
    if (tool_has(invocation, TOOL_NEW_KEY_FILE) == tool_has(invocation, TOOL_DECRYPT)) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "rekey takes either --new-key-file or --decrypt");
    }
    struct rekeying rekeying = {offline, .old_form = offline->medium, .new_form = offline->medium};
    rekeying.new_form.key = NULL;
    enum minikv_status status = MINIKV_OK;
    if (invocation->new_key_file != NULL) {
        rekeying.new_form.key = &rekeying.new_key;
        status = cipher_key_load(offline->options.filesystem, invocation->new_key_file,
                                 &rekeying.new_key, error);
    }
    uint64_t keys = 0;
    if (status == MINIKV_OK) {
        status = rekey(&rekeying, &keys, error);
    }
    if (status == MINIKV_OK) {
        status = check_leftovers(offline, error);
    }
    if (status == MINIKV_OK) {
        report(invocation, &rekeying, keys);
    }
    offline->medium.key = NULL;
    cipher_key_wipe(&rekeying.new_key);
    inventory_free(&rekeying.inventory);
    return status;
}
