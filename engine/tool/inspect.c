#include <inttypes.h>

#include "engine/tool/lines.h"
#include "engine/tool/report.h"
#include "engine/tool/scan.h"
#include "engine/tool/terminal.h"
#include "engine/types/typed.h"

static const char *const FILE_NAMES[] = {
    [DATA_FILE_MANIFEST] = "manifest",
    [DATA_FILE_SEGMENT] = "segment",
    [DATA_FILE_SNAPSHOT] = "snapshot",
};

static const char *const FRAME_NAMES[] = {
    [FRAME_RECORDS] = "records",
    [FRAME_START] = "start",
    [FRAME_CLOSE] = "close",
    [FRAME_MANIFEST] = "manifest",
};

static const struct {
    const char *name;
    const char *other; /* what the record's `other` is, or NULL */
    bool has_value;
} RECORDS[] = {
    [RECORD_SET] = {"set", NULL, true},
    [RECORD_DELETE] = {"delete", NULL, false},
    [RECORD_DEADLINE] = {"deadline", NULL, false},
    [RECORD_WRITE_AT] = {"write-at", NULL, true},
    [RECORD_COPY] = {"copy", "source", false},
    [RECORD_FLUSH] = {"flush", NULL, false},
    [RECORD_MEMBER_SET] = {"set-member", "member", true},
    [RECORD_MEMBER_DELETE] = {"delete-member", "member", false},
};

/* One line of output, built in the form that was asked for. */
struct row {
    json_t *object; /* NULL for text */
    FILE *out;
    const char *separator;
};

static struct row row_start(const struct invocation *invocation, const char *indent)
{
    return (struct row){tool_has(invocation, TOOL_JSON) ? json_object() : NULL, invocation->out,
                        indent};
}

/* Takes over `json`. */
static void row_add(struct row *row, const char *name, json_t *json, const char *text)
{
    if (row->object != NULL) {
        (void)json_object_set_new(row->object, name, json);
        return;
    }
    json_decref(json);
    (void)fprintf(row->out, "%s%s=%s", row->separator, name, text);
    row->separator = " ";
}

static void row_word(struct row *row, const char *name, const char *word)
{
    row_add(row, name, report_string(word), report_printable(word).text);
}

static void row_number(struct row *row, const char *name, uint64_t number)
{
    row_add(row, name, report_number(number), report_format("%" PRIu64, number).text);
}

static void row_time(struct row *row, const char *name, int64_t time_ms)
{
    row_add(row, row->object != NULL ? report_format("%s_ms", name).text : name,
            json_integer(time_ms), report_time(time_ms).text);
}

static void row_bytes(struct row *row, const char *name, struct bytes bytes)
{
    row_add(row, name, row->object != NULL ? lines_of_bytes(bytes) : NULL,
            report_quote(bytes).text);
}

static void row_end(struct row *row)
{
    if (row->object != NULL) {
        report_print_json(row->out, row->object);
    } else {
        (void)fputc('\n', row->out);
    }
}

static void show_record(const struct invocation *invocation, const struct record *record)
{
    struct row row = row_start(invocation, "  ");
    row_word(&row, "record", RECORDS[record->kind].name);
    row_number(&row, "db", record->database);
    if (record->kind != RECORD_FLUSH) {
        row_bytes(&row, "key", record->key);
    }
    if (record->kind == RECORD_COPY) {
        row_number(&row, "source_db", record->source_database);
    }
    if (record->kind == RECORD_WRITE_AT) {
        row_number(&row, "at", record->offset);
    }
    if (RECORDS[record->kind].other != NULL) {
        row_bytes(&row, RECORDS[record->kind].other, record->other);
    }
    if (RECORDS[record->kind].has_value) {
        row_word(&row, "type", typed_name(record->type));
        row_bytes(&row, "value", record->value);
    }
    if (record->deadline_ms != NO_DEADLINE) {
        row_time(&row, "expires_at", record->deadline_ms);
    }
    row_end(&row);
}

static enum minikv_status show_frame(void *context, const struct frame *frame, struct bytes records,
                                     struct error *error)
{
    (void)error;
    const struct invocation *invocation = context;
    struct row row = row_start(invocation, "");
    row_word(&row, "frame", FRAME_NAMES[frame->kind]);
    row_number(&row, "offset", frame->offset);
    row_number(&row, "bytes", frame_end(frame) - frame->offset);
    row_time(&row, "time", frame->time_ms);
    if (frame->compressed) {
        row_word(&row, "compression", "zstd");
    }
    row_end(&row);
    for (struct record record; record_decode(&records, &record);) {
        show_record(invocation, &record);
    }
    return MINIKV_OK;
}

static void show_damage(void *context, const struct damage *damage)
{
    struct row row = row_start(context, "");
    row_word(&row, "damage", damage->type);
    row_number(&row, "offset", damage->offset);
    if (damage->size != 0) {
        row_number(&row, "bytes", damage->size);
    }
    row_end(&row);
}

static void show_header(const struct invocation *invocation, const struct data_file *file)
{
    const struct data_file_header *header = &file->header;
    struct row row = row_start(invocation, "");
    row_word(&row, "file", FILE_NAMES[header->kind]);
    row_number(&row, "number", header->number);
    row_word(&row, "store", report_format("%016" PRIx64, header->store_id).text);
    row_time(&row, "time", header->time_ms);
    if (header->kind == DATA_FILE_SNAPSHOT) {
        row_number(&row, "keys", header->keys);
        row_number(&row, "records", header->records);
    }
    row_end(&row);
}

/* A manifest is read by its folder, so a copy under another name shows only its frame. */
static bool read_manifest(const struct medium *medium, const char *path, struct manifest *manifest)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash != NULL ? slash + 1 : path;
    const struct report_text folder = report_format("%.*s.", (int)(name - path), path);
    struct medium there = {.key = medium->key};
    struct error reported_already;
    const bool read = strcmp(name, LAYOUT_MANIFEST) == 0 &&
                      file_open(&medium->directory, folder.text, OPEN_DIRECTORY, &there.directory,
                                &reported_already) == MINIKV_OK &&
                      manifest_read(&there, manifest, &reported_already) == MINIKV_OK;
    file_close(&there.directory);
    return read;
}

static void show_manifest(const struct invocation *invocation, const struct medium *medium)
{
    struct manifest manifest;
    if (!read_manifest(medium, invocation->file, &manifest)) {
        return;
    }
    struct row row = row_start(invocation, "  ");
    row_number(&row, "snapshot", manifest.current.snapshot);
    row_number(&row, "first_segment", manifest.current.first_segment);
    row_number(&row, "spare_snapshot", manifest.spare.snapshot);
    row_number(&row, "spare_first_segment", manifest.spare.first_segment);
    row_number(&row, "last_segment", manifest.last_segment);
    row_number(&row, "synced_segment", manifest.durable.segment);
    row_number(&row, "synced_offset", manifest.durable.offset);
    row_end(&row);
}

/* Only a header that is whole, or nearly, says what the file is: one that is taken at its word
 * would pass for every kind. */
static enum minikv_status identify(const struct invocation *invocation, struct medium medium,
                                   enum data_file_kind *kind, struct error *error)
{
    struct file probe;
    if (file_open(&medium.directory, invocation->file, OPEN_READ, &probe, error) != MINIKV_OK) {
        return error->status;
    }
    file_close(&probe);
    medium.forgiving = true;
    size_t fits = 0;
    struct data_file found = {0};
    for (enum data_file_kind each = DATA_FILE_MANIFEST; each <= DATA_FILE_SNAPSHOT; each++) {
        struct data_file file;
        const enum minikv_status status =
            data_file_open(&medium, invocation->file, each, 0, OPEN_READ, &file, error);
        if (status == MINIKV_OK) {
            fits++;
            found.header = file.header;
            data_file_close(&file);
        } else if (status != MINIKV_CORRUPT) {
            return status;
        }
    }
    if (fits != 1) {
        return error_set(error, MINIKV_CORRUPT,
                         "%s does not start as a MiniKV log, snapshot, backup or manifest does",
                         invocation->file);
    }
    *kind = found.header.kind;
    show_header(invocation, &found);
    return MINIKV_OK;
}

enum minikv_status tool_inspect(const struct invocation *invocation, struct offline *offline,
                                struct error *error)
{
    const struct medium medium = {.directory = file_working_directory(offline->options.filesystem),
                                  .key = offline->medium.key};
    struct invocation context = *invocation;
    struct scanner scanner = {
        .medium = &medium, .context = &context, .on_frame = show_frame, .on_damage = show_damage};
    struct scan_target target = {.name = invocation->file};
    terminal_stage(NULL);
    if (identify(invocation, medium, &target.kind, error) != MINIKV_OK ||
        scan_file(&scanner, target, error) != MINIKV_OK) {
        return error->status;
    }
    if (target.kind == DATA_FILE_MANIFEST) {
        show_manifest(invocation, &medium);
    }
    return scanner.damages == 0
               ? MINIKV_OK
               : error_set(error, MINIKV_CORRUPT, "%s is damaged", invocation->file);
}
