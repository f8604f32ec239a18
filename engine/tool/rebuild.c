#include "engine/tool/rebuild.h"

#include <inttypes.h>

#include "engine/tool/base.h"

struct rebuilding {
    struct rebuild *result;
    struct image *image;
    bool salvaging;
    bool is_cut;
    int64_t time_ms; /* of the last thing read; 0 if there was none */

    json_t *last_name;   /* in the snapshot: of the last key read, or NULL */
    bool last_may_go_on; /* more of that key's records may have followed */
    json_t *open_loss;   /* in the snapshot: the loss whose range has no end yet, or NULL */
};

static json_t *add_loss(struct rebuild *rebuild, const struct damage *damage, const char *message)
{
    json_t *loss = json_pack("{sosososo}", "file", report_string(damage->file), "offset",
                             report_number(damage->offset), "bytes",
                             damage->size != 0 ? report_number(damage->size) : json_null(),
                             "message", report_string(message));
    (void)json_array_append_new(rebuild->losses, loss);
    return loss;
}

static struct report_text describe_place(const struct damage *damage)
{
    if (damage->size == 0) {
        return damage->offset == 0
                   ? report_format("all of %s", damage->file)
                   : report_format("%s from offset %" PRIu64 " on", damage->file, damage->offset);
    }
    return report_format("%" PRIu64 " byte%s of %s at offset %" PRIu64, damage->size,
                         report_plural(damage->size), damage->file, damage->offset);
}

static struct report_text describe_name(const json_t *name, const char *otherwise)
{
    if (name == NULL) {
        return report_format("%s", otherwise);
    }
    const char *text = json_string_value(name);
    return report_format("%s in db %d",
                         report_quote(bytes_of(text + 1, json_string_length(name) - 1)).text,
                         text[0]);
}

static void note_snapshot_damage(void *context, const struct damage *damage)
{
    struct rebuilding *rebuilding = context;
    if (!damage->harmless) {
        rebuilding->open_loss = add_loss(rebuilding->result, damage, describe_place(damage).text);
    }
}

/* A snapshot is in order, so what was lost lies between the last key and `next`, unless that is
 * NULL for the end. */
static void close_loss(struct rebuilding *rebuilding, json_t *next)
{
    struct doubt *doubt = &rebuilding->result->doubt;
    json_t *loss = rebuilding->open_loss;
    rebuilding->open_loss = NULL;
    const struct report_text message = report_format(
        "%s: the keys between %s and %s", json_string_value(json_object_get(loss, "message")),
        describe_name(rebuilding->last_name, "the start").text,
        describe_name(next, "the end").text);
    (void)json_object_set_new(loss, "message", report_string(message.text));
    doubt_note_lost_range(doubt, rebuilding->last_name, next);
    if (rebuilding->last_may_go_on) {
        doubt_add(doubt->doubtful, rebuilding->last_name);
    }
}

static enum minikv_status apply(struct rebuilding *rebuilding, const struct record *record,
                                struct error *error)
{
    doubt_note_record(&rebuilding->result->doubt, record);
    return image_apply(rebuilding->image, record, error);
}

static enum minikv_status take_block(void *context, const struct frame *frame, struct bytes records,
                                     struct error *error)
{
    struct rebuilding *rebuilding = context;
    rebuilding->time_ms = frame->time_ms;
    for (struct record record; record_decode(&records, &record);) {
        if (rebuilding->open_loss != NULL) {
            json_t *name = doubt_name(record.database, record.key);
            close_loss(rebuilding, name);
            json_decref(name);
        }
        if (apply(rebuilding, &record, error) != MINIKV_OK) {
            return error->status;
        }
        if (records.size == 0) {
            json_decref(rebuilding->last_name);
            rebuilding->last_name = doubt_name(record.database, record.key);
            rebuilding->last_may_go_on =
                record.kind == RECORD_MEMBER_SET || record.value.size > ENTRY_INLINE_LIMIT;
        }
    }
    return MINIKV_OK;
}

static void add_gap(struct rebuilding *rebuilding, const struct damage *damage, const char *what)
{
    const struct report_text message = rebuilding->time_ms == 0
                                           ? report_format("%s: the earliest writes", what)
                                           : report_format("%s: writes made after %s", what,
                                                           report_time(rebuilding->time_ms).text);
    (void)add_loss(rebuilding->result, damage, message.text);
    if (rebuilding->salvaging) {
        doubt_note_gap(&rebuilding->result->doubt);
    } else {
        rebuilding->is_cut = true;
    }
}

static void note_log_damage(void *context, const struct damage *damage)
{
    if (!damage->harmless) {
        add_gap(context, damage, describe_place(damage).text);
    }
}

static void drop(struct rebuild *rebuild, struct bytes records)
{
    rebuild->dropped_groups += records.size > 0;
    for (struct record record; record_decode(&records, &record);) {
        rebuild->dropped_records++;
        rebuild->salvage_would_keep_more = true;
        if (record.kind == RECORD_FLUSH) {
            rebuild->dropped_flushes++;
        } else {
            json_t *name = doubt_name(record.database, record.key);
            doubt_add(rebuild->dropped_keys, name);
            json_decref(name);
        }
    }
}

static enum minikv_status take_group(void *context, const struct frame *frame, struct bytes records,
                                     struct error *error)
{
    struct rebuilding *rebuilding = context;
    rebuilding->time_ms = frame->time_ms;
    image_reach_time(rebuilding->image, frame->time_ms);
    if (rebuilding->is_cut) {
        drop(rebuilding->result, records);
        return MINIKV_OK;
    }
    enum minikv_status status = MINIKV_OK;
    for (struct record record; status == MINIKV_OK && record_decode(&records, &record);) {
        status = apply(rebuilding, &record, error);
    }
    return status;
}

static void add_cautions(struct rebuild *rebuild, const struct inventory *inventory,
                         const struct base *base)
{
    if (inventory->manifest_problem != NULL) {
        (void)json_array_append_new(
            rebuild->cautions, json_string("without the manifest, nothing would show it if the "
                                           "newest file, or the end of the log, were missing too"));
    }
    if (base->is_guessed) {
        const struct file_name name = layout_name(LAYOUT_SEGMENT, base->generation.first_segment);
        const struct report_text caution = report_format(
            "only the times of the files say that %s follows the snapshot", name.text);
        (void)json_array_append_new(rebuild->cautions, report_string(caution.text));
        doubt_note_gap(&rebuild->doubt);
    }
}

static enum minikv_status read_snapshot(struct rebuilding *rebuilding, const struct medium *medium,
                                        uint64_t number, struct error *error)
{
    struct scanner scanner = {.medium = medium,
                              .context = rebuilding,
                              .on_frame = take_block,
                              .on_damage = note_snapshot_damage};
    const enum minikv_status status =
        number != 0 ? scan_snapshot(&scanner, number, error) : MINIKV_OK;
    if (rebuilding->open_loss != NULL) {
        close_loss(rebuilding, NULL);
    }
    json_decref(rebuilding->last_name);
    image_reach_time(rebuilding->image, rebuilding->time_ms);
    return status;
}

enum minikv_status rebuild_image(struct offline *offline, const struct inventory *inventory,
                                 bool salvaging, struct rebuild *rebuild, struct error *error)
{
    *rebuild = (struct rebuild){.losses = json_array(),
                                .cautions = json_array(),
                                .dropped_keys = json_object(),
                                .doubt = doubt_create()};
    const struct medium *medium = &offline->medium;
    struct rebuilding rebuilding = {
        .result = rebuild, .image = &offline->image, .salvaging = salvaging};
    struct base newest;
    struct base base;
    if (base_choose(medium, inventory, salvaging, &newest, &base, error) != MINIKV_OK ||
        read_snapshot(&rebuilding, medium, base.generation.snapshot, error) != MINIKV_OK) {
        return error->status;
    }
    rebuild->snapshot = base.generation.snapshot;
    image_reach_time(&offline->image, inventory->manifest.time_ms);
    add_cautions(rebuild, inventory, &base);

    uint64_t first_segment = base.generation.first_segment;
    if (first_segment == 0) {
        const struct file_name name = layout_name(LAYOUT_SNAPSHOT, newest.generation.snapshot);
        add_gap(&rebuilding, &(struct damage){.file = name.text},
                report_format("%s, to which no log leads", name.text).text);
        first_segment = newest.generation.first_segment;
    }
    struct scanner scanner = {.medium = medium,
                              .context = &rebuilding,
                              .on_frame = take_group,
                              .on_damage = note_log_damage};
    const enum minikv_status status =
        scan_log(&scanner, inventory, first_segment, inventory->manifest.last_segment, error);
    rebuild->salvage_would_keep_more |=
        rebuilding.is_cut && newest.has_records && newest.generation.snapshot != rebuild->snapshot;
    return status;
}

void rebuild_free(struct rebuild *rebuild)
{
    json_decref(rebuild->losses);
    json_decref(rebuild->cautions);
    json_decref(rebuild->dropped_keys);
    doubt_destroy(&rebuild->doubt);
}
