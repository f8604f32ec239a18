/* Everything that is wrong with a folder: what `check` reports, and `fix` starts from. */
#ifndef MINIKV_TOOL_SURVEY_H
#define MINIKV_TOOL_SURVEY_H

#include "engine/tool/inventory.h"
#include "engine/tool/report.h"

struct survey {
    struct inventory inventory;
    json_t *problems;        /* objects with type, file, offset and message */
    json_t *unchecked;       /* messages about backups of another key or format */
    json_t *damaged_backups; /* their places in the inventory */
    bool store_is_damaged;   /* as opposed to a backup */
    bool opens;              /* recovery accepts the folder */
    uint64_t records;
};

/* Changes nothing. Free the survey whatever comes of this. */
enum minikv_status survey_take(struct offline *offline, struct survey *survey, struct error *error);
void survey_free(struct survey *survey);

static inline bool survey_is_sound(const struct survey *survey)
{
    return json_array_size(survey->problems) == 0;
}

/* A line for each problem, unless the report is in JSON. */
void survey_say(const struct invocation *invocation, const struct survey *survey);

#endif
