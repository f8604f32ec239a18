#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "engine/base/text.h"
#include "engine/tool/lines.h"
#include "engine/tool/report.h"
#include "engine/tool/terminal.h"

struct source {
    FILE *file;
    uint64_t size; /* 0 if it is not known */
    uint64_t done;
    char *line;
    size_t capacity;
    struct buffer raw;
    struct buffer text;
};

/* Leaves the next line in `raw`, and nothing at the end. A file in UTF-16 or UTF-32, which its zero
 * bytes give away, cannot be split before it is decoded, and so comes whole. */
static enum minikv_status read_some(struct source *source, struct error *error)
{
    source->raw.size = 0;
    bool is_wide = false;
    do {
        const ssize_t size = getline(&source->line, &source->capacity, source->file);
        if (size < 0) {
            return feof(source->file) != 0 ? MINIKV_OK
                                           : error_system(error, errno, "cannot read it");
        }
        const struct bytes line = bytes_of(source->line, (size_t)size);
        if (!buffer_append(&source->raw, line)) {
            return error_no_memory(error);
        }
        is_wide |= source->done == 0 &&
                   (memchr(line.data, 0, line.size) != NULL ||
                    bytes_has_prefix(line, bytes_of_text("\xff\xfe")) || line.size == 1);
        source->done += line.size;
    } while (is_wide);
    return MINIKV_OK;
}

static enum minikv_status load_all(struct source *source, struct image *image,
                                   struct lines_tally *tally, struct error *error)
{
    for (;;) {
        if (read_some(source, error) != MINIKV_OK) {
            return error->status;
        }
        const struct bytes raw = buffer_bytes(&source->raw);
        if (raw.size == 0) {
            return MINIKV_OK;
        }
        if (tally->lines > 0 && memchr(raw.data, 0, raw.size) != NULL) {
            return error_set(error, MINIKV_INVALID_VALUE, "line %" PRIu64 ": holds a zero byte",
                             tally->lines + 1);
        }
        if (text_decode(raw, &source->text, error) != MINIKV_OK ||
            lines_load(buffer_bytes(&source->text), image, tally, error) != MINIKV_OK) {
            return error->status;
        }
        terminal_progress(source->done, source->size);
    }
}

static enum minikv_status load_file(const char *path, struct image *image,
                                    struct lines_tally *tally, struct error *error)
{
    const bool is_input = strcmp(path, "-") == 0;
    struct source source = {.file = is_input ? stdin : fopen(path, "re")};
    if (source.file == NULL) {
        return error_system(error, errno, "cannot open %s", path);
    }
    struct stat facts;
    source.size = fstat(fileno(source.file), &facts) == 0 ? (uint64_t)facts.st_size : 0;
    const enum minikv_status status = load_all(&source, image, tally, error);
    if (!is_input) {
        (void)fclose(source.file);
    }
    free(source.line);
    buffer_free(&source.raw);
    buffer_free(&source.text);
    return status == MINIKV_OK ? MINIKV_OK
                               : error_wrap(error, "%s", is_input ? "standard input" : path);
}

enum minikv_status tool_load(const struct invocation *invocation, struct offline *offline,
                             struct error *error)
{
    if (offline_recover(offline, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_stage("Loading");
    struct lines_tally tally = {0};
    if (load_file(invocation->file, &offline->image, &tally, error) != MINIKV_OK) {
        return error_wrap(error, "nothing was loaded");
    }
    terminal_stage("Writing");
    uint64_t keys = 0;
    if (offline_commit(offline, &keys, error) != MINIKV_OK) {
        return error->status;
    }
    report_say(invocation,
               "Loaded %" PRIu64 " key%s; %" PRIu64 " more had expired. The store holds %" PRIu64
               ".",
               tally.keys, report_plural(tally.keys), tally.expired, keys);
    report_json(invocation, json_pack("{sososo}", "loaded", report_number(tally.keys), "expired",
                                      report_number(tally.expired), "keys", report_number(keys)));
    return MINIKV_OK;
}
