/* Survey, rebuild in memory, set the originals aside, commit. Until the last step's manifest is in
 * place, every original is where it was, so an interrupted repair can be run again. */
#include <inttypes.h>
#include <stdlib.h>

#include "engine/tool/aside.h"
#include "engine/tool/rebuild.h"
#include "engine/tool/survey.h"
#include "engine/tool/terminal.h"

enum {
    KEYS_SHOWN = 20
};

struct repair {
    struct survey survey;
    struct rebuild rebuild; /* all zeros unless the store is damaged */
    json_t *dropped_keys;
    json_t *doubtful_keys;
    struct file_name originals; /* empty until there are any */
    uint64_t keys;
};

static void say_keys(const struct invocation *invocation, const json_t *keys)
{
    const size_t count = json_array_size(keys);
    for (size_t i = 0; i < count && i < KEYS_SHOWN; i++) {
        char *line = json_dumps(json_array_get(keys, i), JSON_COMPACT);
        report_say(invocation, "  %s", line != NULL ? line : "?");
        free(line);
    }
    if (count > KEYS_SHOWN) {
        report_say(invocation, "  and %zu more; --json lists them all", count - KEYS_SHOWN);
    }
}

static void say_cost(const struct invocation *invocation, const struct repair *repair)
{
    const struct rebuild *rebuild = &repair->rebuild;
    for (size_t i = 0; i < json_array_size(rebuild->losses); i++) {
        const json_t *loss = json_array_get(rebuild->losses, i);
        report_say(invocation, "Lost: %s.", json_string_value(json_object_get(loss, "message")));
    }
    if (json_array_size(rebuild->losses) == 0) {
        report_say(invocation, "No data is lost.");
    }
    if (rebuild->dropped_records > 0) {
        report_say(invocation,
                   "Dropped, because of the gap before them: %" PRIu64 " record%s in %" PRIu64
                   " commit%s, which changed:",
                   rebuild->dropped_records, report_plural(rebuild->dropped_records),
                   rebuild->dropped_groups, report_plural(rebuild->dropped_groups));
        say_keys(invocation, repair->dropped_keys);
    }
    if (rebuild->dropped_flushes > 0) {
        report_say(invocation, "  a whole database, by flushing it, %" PRIu64 " time%s",
                   rebuild->dropped_flushes, report_plural(rebuild->dropped_flushes));
    }
    if (rebuild->salvage_would_keep_more) {
        report_say(invocation,
                   "--salvage would keep more, but not a state that the data ever had.");
    }
    if (rebuild->doubt.after_gap) {
        report_say(invocation, "A key that a lost write changed may be old, missing or undeleted.");
    }
    if (json_array_size(repair->doubtful_keys) > 0) {
        report_say(invocation, "Doubtful, because they were built on what may have been lost:");
        say_keys(invocation, repair->doubtful_keys);
    }
    for (size_t i = 0; i < json_array_size(rebuild->cautions); i++) {
        report_say(invocation, "Caution: %s.",
                   json_string_value(json_array_get(rebuild->cautions, i)));
    }
}

static json_t *list_or_empty(json_t *list)
{
    return list != NULL ? json_incref(list) : json_array();
}

static void report_outcome(const struct invocation *invocation, const struct repair *repair)
{
    const char *path = invocation->store.folder.path;
    const struct rebuild *rebuild = &repair->rebuild;
    const bool changed = repair->originals.text[0] != '\0';
    const bool rebuilt = changed && repair->survey.store_is_damaged;
    if (rebuilt) {
        report_say(invocation, "Rebuilt %s with %" PRIu64 " key%s. The originals are in %s/%s.",
                   path, repair->keys, report_plural(repair->keys), path, repair->originals.text);
    }
    if (changed && json_array_size(repair->survey.damaged_backups) > 0) {
        report_say(invocation, "Moved the damaged backups to %s/%s.", path, repair->originals.text);
    }
    if (!changed) {
        report_say(invocation, "%s; nothing was changed.",
                   survey_is_sound(&repair->survey) ? "The folder is sound" : "This was a dry run");
    }
    json_t *dropped = json_pack("{sosososo}", "commits", report_number(rebuild->dropped_groups),
                                "records", report_number(rebuild->dropped_records), "flushes",
                                report_number(rebuild->dropped_flushes), "keys",
                                list_or_empty(repair->dropped_keys));
    report_json(invocation,
                json_pack("{sbsOsososososo?ss?}", "changed", changed, "problems",
                          repair->survey.problems, "lost", list_or_empty(rebuild->losses),
                          "dropped", dropped, "doubtful_keys", list_or_empty(repair->doubtful_keys),
                          "cautions", list_or_empty(rebuild->cautions), "keys",
                          rebuilt ? report_number(repair->keys) : NULL, "originals",
                          changed ? repair->originals.text : NULL));
}

static enum minikv_status plan(const struct invocation *invocation, struct offline *offline,
                               struct repair *repair, struct error *error)
{
    /* Nor is the key known to be right, then. */
    if (offline->medium.store_id == 0) {
        return error_set(error, MINIKV_CORRUPT,
                         "%s has no file left that can be read; restore a backup with "
                         "minikv-tool restore --replace",
                         offline->options.path);
    }
    terminal_stage("Rebuilding");
    if (rebuild_image(offline, &repair->survey.inventory, tool_has(invocation, TOOL_SALVAGE),
                      &repair->rebuild, error) != MINIKV_OK) {
        return error->status;
    }
    repair->dropped_keys = doubt_list(repair->rebuild.dropped_keys);
    repair->doubtful_keys = doubt_list(repair->rebuild.doubt.doubtful);
    say_cost(invocation, repair);
    return MINIKV_OK;
}

static enum minikv_status carry_out(struct offline *offline, struct repair *repair,
                                    struct error *error)
{
    const struct file *folder = &offline->medium.directory;
    const struct survey *survey = &repair->survey;
    const char *place = repair->originals.text;
    if (aside_make(offline, "fix", &repair->originals, error) != MINIKV_OK) {
        return error->status;
    }
    for (size_t i = 0; i < json_array_size(survey->damaged_backups); i++) {
        const json_int_t index = json_integer_value(json_array_get(survey->damaged_backups, i));
        if (aside_move_backup(folder, survey->inventory.backups.items[index].text, place, error) !=
            MINIKV_OK) {
            return error->status;
        }
    }
    if (!survey->store_is_damaged) {
        return MINIKV_OK;
    }
    if (aside_copy_store(folder, &survey->inventory, place, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_stage("Writing");
    return offline_commit(offline, &repair->keys, error);
}

enum minikv_status tool_fix(const struct invocation *invocation, struct offline *offline,
                            struct error *error)
{
    struct repair repair = {0};
    enum minikv_status status = survey_take(offline, &repair.survey, error);
    if (status == MINIKV_OK) {
        survey_say(invocation, &repair.survey);
    }
    if (status == MINIKV_OK && repair.survey.store_is_damaged) {
        status = plan(invocation, offline, &repair, error);
    }
    if (status == MINIKV_OK && !survey_is_sound(&repair.survey) &&
        !tool_has(invocation, TOOL_DRY_RUN)) {
        (void)fflush(invocation->out); /* the cost is on record even if this is interrupted */
        status = carry_out(offline, &repair, error);
    }
    if (status == MINIKV_OK) {
        report_outcome(invocation, &repair);
    }
    json_decref(repair.dropped_keys);
    json_decref(repair.doubtful_keys);
    rebuild_free(&repair.rebuild);
    survey_free(&repair.survey);
    return status;
}
