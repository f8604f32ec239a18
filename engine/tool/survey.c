/* Whether the store opens is not worked out here: recovery itself is asked. */
#include "engine/tool/survey.h"

#include "engine/tool/scan.h"
#include "engine/tool/terminal.h"

struct surveying {
    struct survey *survey;
    struct error refusal; /* recovery's */
    struct wal_tail tail; /* as recovery found it */
};

static enum minikv_status forget(void *context, struct error *error)
{
    (void)context;
    (void)error;
    return MINIKV_OK;
}

static enum minikv_status ignore(void *context, const struct record *records, size_t count,
                                 struct error *error)
{
    (void)records;
    (void)count;
    return forget(context, error);
}

static enum minikv_status ask_recovery(const struct offline *offline, struct surveying *surveying,
                                       struct error *error)
{
    struct medium medium = offline->medium;
    medium.store_id = 0;
    const struct logger silent = {0};
    struct replay replay = offline->image.replay; /* for its progress */
    replay.reset = forget;
    replay.expect = NULL;
    replay.apply = ignore;
    struct recovery recovery = {.medium = &medium, .logger = &silent};
    const enum minikv_status status = recovery_read(&recovery, &replay, error);
    surveying->survey->opens = status == MINIKV_OK;
    if (status == MINIKV_OK) {
        surveying->tail = recovery.tail;
    } else if (status == MINIKV_CORRUPT) {
        surveying->refusal = *error;
        return MINIKV_OK;
    }
    return status;
}

static void add_problem(struct survey *survey, const char *type, const char *file, uint64_t offset,
                        const char *message)
{
    (void)json_array_append_new(survey->problems,
                                json_pack("{sssososo}", "type", type, "file", report_string(file),
                                          "offset", report_number(offset), "message",
                                          report_string(message)));
}

static void note_damage(void *context, const struct damage *damage)
{
    const struct surveying *surveying = context;
    const struct wal_tail *tail = &surveying->tail;
    const bool torn = tail->ending == WAL_TORN && strcmp(damage->file, tail->damage.file) == 0 &&
                      damage->offset >= tail->end.offset;
    add_problem(surveying->survey, torn ? "torn-tail" : damage->type, damage->file, damage->offset,
                damage->message);
}

static enum minikv_status scan_store(struct scanner *scanner, const struct inventory *inventory,
                                     struct error *error)
{
    const struct manifest *manifest = &inventory->manifest;
    uint64_t named[] = {manifest->spare.snapshot, manifest->current.snapshot};
    struct numbers snapshots = {named, named[0] == named[1] ? 1 : 2};
    uint64_t first_segment = manifest_first_kept(manifest);
    if (inventory->manifest_problem != NULL) {
        snapshots = inventory->snapshots;
        first_segment = inventory_next(&inventory->segments, 0);
    } else if (scan_file(scanner, (struct scan_target){LAYOUT_MANIFEST, DATA_FILE_MANIFEST, 0, 0},
                         error) != MINIKV_OK) { /* for what may follow its one frame */
        return error->status;
    }
    for (size_t i = 0; i < snapshots.count; i++) {
        if (snapshots.items[i] != 0 &&
            scan_snapshot(scanner, snapshots.items[i], error) != MINIKV_OK) {
            return error->status;
        }
    }
    return scan_log(scanner, inventory, first_segment, manifest->last_segment, error);
}

static enum minikv_status scan_backups(struct scanner *scanner, struct survey *survey,
                                       struct error *error)
{
    const struct paths *backups = &survey->inventory.backups;
    for (size_t i = 0; i < backups->count; i++) {
        const char *name = backups->items[i].text;
        const char *suffix = strrchr(name, '.');
        if (suffix == NULL || strcmp(suffix, ".kv") != 0) {
            continue;
        }
        const uint64_t before = scanner->damages;
        const enum minikv_status status =
            scan_file(scanner, (struct scan_target){name, DATA_FILE_SNAPSHOT, 0, 0}, error);
        if (status == MINIKV_WRONG_KEY || status == MINIKV_UNSUPPORTED) {
            (void)json_array_append_new(survey->unchecked, report_string(error->message));
        } else if (status != MINIKV_OK) {
            return status;
        } else if (scanner->damages > before) {
            (void)json_array_append_new(survey->damaged_backups, report_number(i));
        }
    }
    return MINIKV_OK;
}

static enum minikv_status examine(struct offline *offline, struct survey *survey,
                                  struct error *error)
{
    struct surveying surveying = {.survey = survey};
    const struct inventory *inventory = &survey->inventory;
    if (inventory_take(&offline->medium, &survey->inventory, error) != MINIKV_OK ||
        ask_recovery(offline, &surveying, error) != MINIKV_OK) {
        return error->status;
    }
    if (inventory->manifest_problem != NULL) {
        add_problem(survey, inventory->manifest_problem, LAYOUT_MANIFEST,
                    inventory->manifest_damage.offset, inventory->manifest_damage.message);
    }
    struct medium medium = offline->medium;
    struct scanner scanner = {.medium = &medium, .context = &surveying, .on_damage = note_damage};
    if (scan_store(&scanner, inventory, error) != MINIKV_OK) {
        return error->status;
    }
    if (!survey->opens && survey_is_sound(survey)) {
        /* Each file is whole, but they contradict one another. */
        add_problem(survey, "malformed", surveying.refusal.file, surveying.refusal.offset,
                    surveying.refusal.message);
    }
    survey->store_is_damaged = !survey_is_sound(survey);
    survey->records = scanner.records;
    medium.store_id = 0; /* a backup may be older than a restore */
    return scan_backups(&scanner, survey, error);
}

enum minikv_status survey_take(struct offline *offline, struct survey *survey, struct error *error)
{
    *survey = (struct survey){
        .problems = json_array(), .unchecked = json_array(), .damaged_backups = json_array()};
    terminal_stage("Checking");
    return examine(offline, survey, error) == MINIKV_OK
               ? MINIKV_OK
               : error_wrap(error, "%s", offline->options.path);
}

void survey_free(struct survey *survey)
{
    inventory_free(&survey->inventory);
    json_decref(survey->problems);
    json_decref(survey->unchecked);
    json_decref(survey->damaged_backups);
}

void survey_say(const struct invocation *invocation, const struct survey *survey)
{
    for (size_t i = 0; i < json_array_size(survey->problems); i++) {
        const json_t *problem = json_array_get(survey->problems, i);
        report_say(invocation, "%s: %s", json_string_value(json_object_get(problem, "type")),
                   json_string_value(json_object_get(problem, "message")));
    }
    for (size_t i = 0; i < json_array_size(survey->unchecked); i++) {
        report_say(invocation, "not checked: %s",
                   json_string_value(json_array_get(survey->unchecked, i)));
    }
}
