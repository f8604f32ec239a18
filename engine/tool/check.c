#include <inttypes.h>

#include "engine/tool/survey.h"

static void report(const struct invocation *invocation, const struct survey *survey)
{
    const char *path = invocation->store.folder.path;
    const size_t count = json_array_size(survey->problems);
    survey_say(invocation, survey);
    if (count == 0) {
        report_say(invocation, "%s is sound: %" PRIu64 " record%s verified.", path, survey->records,
                   report_plural(survey->records));
    } else {
        report_say(invocation, "%s has %zu problem%s. A server would %s.", path, count,
                   report_plural(count), survey->opens ? "start all the same" : "refuse to start");
        report_say(invocation, "To see what a repair would cost: minikv-tool fix --dry-run %s",
                   path);
    }
    report_json(invocation, json_pack("{sbsbsosOsO}", "sound", count == 0, "opens", survey->opens,
                                      "records", report_number(survey->records), "problems",
                                      survey->problems, "unchecked", survey->unchecked));
}

enum minikv_status tool_check(const struct invocation *invocation, struct offline *offline,
                              struct error *error)
{
    struct survey survey;
    enum minikv_status status = survey_take(offline, &survey, error);
    if (status == MINIKV_OK) {
        report(invocation, &survey);
        status = survey_is_sound(&survey) ? MINIKV_OK : error_set(error, MINIKV_CORRUPT, "%s", "");
    }
    survey_free(&survey);
    return status;
}
