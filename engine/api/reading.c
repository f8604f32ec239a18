#include "engine/api/reading.h"

#include <stdlib.h>

#include "engine/types/typed.h"

enum {
    READS_PER_SAMPLE = 64 /* two readings of the clock would cost a good part of a lookup */
};

static enum minikv_status open_view(struct reading *reading, const struct minikv *db,
                                    const struct patience *patience)
{
    const enum minikv_status status = lane_enter(db, patience, &reading->lane);
    if (status == MINIKV_OK) {
        struct lane *lane = reading->lane;
        if (lane->reader == NULL) {
            lane->reader = view_take_reader(db->core->store);
        }
        view_open(&reading->view, db->core->store, lane->reader);
        reading->started_ns = 0;
    }
    return status;
}

enum minikv_status reading_begin(struct reading *reading, const struct minikv *db)
{
    const struct patience patience = handle_patience(db);
    const enum minikv_status status = open_view(reading, db, &patience);
    if (status == MINIKV_OK) {
        if (counter_get(&reading->lane->reads) % READS_PER_SAMPLE == 0) {
            reading->started_ns = clock_stopwatch_ns();
        }
        counter_add(&reading->lane->reads, 1);
    }
    return status;
}

enum minikv_status reading_resume(struct reading *reading, const struct minikv *db,
                                  const struct patience *patience, struct pin **pin)
{
    const enum minikv_status status = open_view(reading, db, patience);
    if (status != MINIKV_OK) {
        return status;
    }
    if (*pin != NULL) {
        const struct view present = reading->view;
        view_recall(&present, *pin, &reading->view); /* a firm pin is never revoked */
        return MINIKV_OK;
    }
    *pin = view_pin(&reading->view, PIN_FIRM);
    if (*pin == NULL) {
        error_set(failure_here(), MINIKV_BUSY,
                  "no room for another iterator; at most %d can be under way", VIEW_PIN_LIMIT);
        return reading_end(reading, MINIKV_BUSY);
    }
    counter_add(&reading->lane->scans, 1);
    return MINIKV_OK;
}

enum minikv_status reading_end(struct reading *reading, enum minikv_status status)
{
    view_end(&reading->view);
    if (reading->started_ns != 0) {
        histogram_record(&reading->lane->read_latency,
                         (uint64_t)(clock_stopwatch_ns() - reading->started_ns), 1);
    }
    lane_leave(reading->lane);
    return status;
}

void reading_unpin(const struct minikv *db, struct pin **pin)
{
    if (*pin == NULL) {
        return;
    }
    const struct error kept = *failure_here();
    struct lane *lane = NULL;
    if (lane_enter(db, &(struct patience){0}, &lane) == MINIKV_OK) {
        view_unpin(*pin);
        lane_leave(lane);
    }
    *failure_here() = kept;
    *pin = NULL;
}

enum minikv_status reading_why_missing(const struct view *view, uint8_t database, struct bytes key)
{
    return view_is_expired(view, database, key) ? MINIKV_EXPIRED : MINIKV_NOT_FOUND;
}

enum minikv_status reading_visit_string(const struct minikv *db, struct minikv_bytes key,
                                        entry_visitor *visit, void *context)
{
    struct reading reading;
    enum minikv_status status = reading_begin(&reading, db);
    if (status != MINIKV_OK) {
        return status;
    }
    const struct entry *entry = view_get(&reading.view, db->database, bytes_from(key));
    if (entry == NULL) {
        status = failure_plain(reading_why_missing(&reading.view, db->database, bytes_from(key)));
    } else if (!entry_is_string(entry)) {
        status = value_mismatch(entry, "a single value", failure_here());
    } else {
        status = visit(entry, context);
    }
    return reading_end(&reading, status);
}

enum minikv_status value_mismatch(const struct entry *entry, const char *wanted,
                                  struct error *error)
{
    return error_set(error, MINIKV_TYPE_MISMATCH, "the key's type is %s, not %s",
                     typed_name(entry_type(entry)), wanted);
}

static uint8_t *allocate_value(size_t size, struct minikv_value *value)
{
    char *data = malloc(size + 1);
    if (data != NULL) {
        data[size] = '\0';
        *value = (struct minikv_value){data, size};
    }
    return (uint8_t *)data;
}

enum minikv_status value_from_bytes(struct bytes bytes, struct minikv_value *value,
                                    struct error *error)
{
    uint8_t *data = allocate_value(bytes.size, value);
    if (data == NULL) {
        return error_no_memory(error);
    }
    bytes_copy(data, bytes);
    return MINIKV_OK;
}

enum minikv_status value_from_entry(const struct entry *entry, struct minikv_value *value,
                                    struct error *error)
{
    uint8_t *data = allocate_value(entry_value_size(entry), value);
    if (data == NULL) {
        return error_no_memory(error);
    }
    entry_value_read(entry, 0, value->size, data);
    return MINIKV_OK;
}

void minikv_value_free(struct minikv_value *value)
{
    free(value->data);
    *value = (struct minikv_value){0};
}
