#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/rdb/export.h"
#include "engine/tool/report.h"
#include "engine/tool/terminal.h"

static enum minikv_status check_target(const struct invocation *invocation, struct error *error)
{
    struct stat facts;
    if (lstat(invocation->file, &facts) != 0) {
        return MINIKV_OK;
    }
    if (!S_ISREG(facts.st_mode)) {
        return error_set(error, MINIKV_EXISTS, "%s is not a regular file", invocation->file);
    }
    return tool_has(invocation, TOOL_REPLACE)
               ? MINIKV_OK
               : error_set(error, MINIKV_EXISTS, "%s exists; --replace writes over it",
                           invocation->file);
}

/* Closes the descriptor. */
static enum minikv_status fill(int descriptor, struct image *image, struct rdb_export_tally *tally,
                               struct error *error)
{
    FILE *out = fdopen(descriptor, "w");
    if (out == NULL) {
        (void)close(descriptor);
        return error_no_memory(error);
    }
    enum minikv_status status = rdb_export(image, out, tally, error);
    if (status == MINIKV_OK && (fflush(out) != 0 || ferror(out) != 0 || fsync(descriptor) != 0)) {
        status = error_system(error, errno, "cannot write");
    }
    (void)fclose(out);
    return status;
}

/* The file appears whole or not at all. */
static enum minikv_status write_file(const char *path, struct image *image,
                                     struct rdb_export_tally *tally, struct error *error)
{
    char temporary[PATH_MAX + 16];
    (void)snprintf(temporary, sizeof temporary, "%s.XXXXXX", path);
    const int descriptor = mkstemp(temporary);
    if (descriptor < 0) {
        return error_system(error, errno, "cannot create it");
    }
    const struct file here = file_working_directory(NULL);
    if (fill(descriptor, image, tally, error) != MINIKV_OK ||
        directory_rename(&here, temporary, path, error) != MINIKV_OK) {
        directory_try_remove(&here, temporary);
        return error->status;
    }
    return directory_sync(&here, dirname(temporary), error);
}

enum minikv_status tool_export_rdb(const struct invocation *invocation, struct offline *offline,
                                   struct error *error)
{
    if (check_target(invocation, error) != MINIKV_OK ||
        offline_recover(offline, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_stage("Exporting");
    struct rdb_export_tally tally = {0};
    if (write_file(invocation->file, &offline->image, &tally, error) != MINIKV_OK) {
        return error_wrap(error, "%s", invocation->file);
    }
    report_say(invocation, "Exported %" PRIu64 " key%s to %s.", tally.keys,
               report_plural(tally.keys), invocation->file);
    if (tally.types_dropped > 0) {
        report_say(invocation, "Typed values that became plain strings: %" PRIu64 ".",
                   tally.types_dropped);
    }
    if (tally.documents_left_out > 0) {
        report_say(invocation, "The documents were left out, since Redis has no place for them.");
    }
    report_json(invocation, json_pack("{sososb}", "keys", report_number(tally.keys),
                                      "types_dropped", report_number(tally.types_dropped),
                                      "documents_left_out", tally.documents_left_out > 0));
    return MINIKV_OK;
}
