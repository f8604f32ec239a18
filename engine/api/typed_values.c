/* Typed values. They are checked on the caller's thread, so the writer does not wait for that. */
#include "engine/api/reading.h"
#include "engine/api/writing.h"
#include "engine/types/typed.h"

struct typed_write {
    struct bytes key;
    enum minikv_type type;
    struct bytes text;
    int64_t deadline_ms;
};

static enum minikv_status set(struct txn *txn, uint8_t database, void *context)
{
    const struct typed_write *write = context;
    return txn_set(txn, database, write->key, write->type, write->text, write->deadline_ms);
}

enum minikv_status minikv_set_typed(struct minikv *db, struct minikv_bytes key,
                                    enum minikv_type type, struct minikv_bytes text,
                                    int64_t deadline_ms)
{
    if (deadline_ms < 0) {
        return failure_argument("a deadline is a positive Unix time, or MINIKV_NO_DEADLINE");
    }
    struct typed_write write = {.key = bytes_from(key), .type = type, .deadline_ms = deadline_ms};
    uint8_t scratch[TYPED_SCRATCH_SIZE];
    const enum minikv_status status =
        typed_prepare(type, bytes_from(text), scratch, &write.text, failure_here());
    return status != MINIKV_OK ? status : writing_run(db, WRITE_ADDS, set, &write);
}

enum minikv_status minikv_set_int(struct minikv *db, struct minikv_bytes key, int64_t value,
                                  int64_t deadline_ms)
{
    uint8_t digits[NUMBER_INTEGER_SIZE];
    const size_t size = number_format_int64(value, digits).size;
    return minikv_set_typed(db, key, MINIKV_TYPE_INT, minikv_data(digits, size), deadline_ms);
}

enum minikv_status minikv_set_float(struct minikv *db, struct minikv_bytes key, double value,
                                    int64_t deadline_ms)
{
    uint8_t digits[NUMBER_DOUBLE_SIZE];
    const size_t size = number_format_double(value, digits).size;
    return minikv_set_typed(db, key, MINIKV_TYPE_FLOAT, minikv_data(digits, size), deadline_ms);
}

enum minikv_status minikv_set_bool(struct minikv *db, struct minikv_bytes key, bool value,
                                   int64_t deadline_ms)
{
    return minikv_set_typed(db, key, MINIKV_TYPE_BOOL, minikv_text(value ? "true" : "false"),
                            deadline_ms);
}

enum minikv_status minikv_set_string(struct minikv *db, struct minikv_bytes key,
                                     struct minikv_bytes value, int64_t deadline_ms)
{
    return minikv_set_typed(db, key, MINIKV_TYPE_STRING, value, deadline_ms);
}

enum minikv_status minikv_set_json(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_bytes value, int64_t deadline_ms)
{
    return minikv_set_typed(db, key, MINIKV_TYPE_JSON, value, deadline_ms);
}

struct typed_read {
    enum minikv_type type;
    void *value; /* of the C type that goes with it */
};

static enum minikv_status convert(const struct entry *entry, void *context)
{
    const struct typed_read *read = context;
    if (entry_type(entry) != read->type) {
        return value_mismatch(entry, typed_name(read->type), failure_here());
    }
    const struct bytes text = entry_inline_value(entry);
    bool valid = false;
    switch (read->type) {
    case MINIKV_TYPE_INT:
        valid = number_parse_int64(text, read->value);
        break;
    case MINIKV_TYPE_FLOAT:
        valid = number_parse_double(text, read->value);
        break;
    case MINIKV_TYPE_BOOL:
        valid = typed_parse_bool(text, read->value);
        break;
    default:
        return value_from_entry(entry, read->value, failure_here());
    }
    return valid ? MINIKV_OK : failure_plain(MINIKV_INVALID_VALUE);
}

enum minikv_status minikv_get_int(struct minikv *db, struct minikv_bytes key, int64_t *value)
{
    return reading_visit_string(db, key, convert, &(struct typed_read){MINIKV_TYPE_INT, value});
}

enum minikv_status minikv_get_float(struct minikv *db, struct minikv_bytes key, double *value)
{
    return reading_visit_string(db, key, convert, &(struct typed_read){MINIKV_TYPE_FLOAT, value});
}

enum minikv_status minikv_get_bool(struct minikv *db, struct minikv_bytes key, bool *value)
{
    return reading_visit_string(db, key, convert, &(struct typed_read){MINIKV_TYPE_BOOL, value});
}

enum minikv_status minikv_get_string(struct minikv *db, struct minikv_bytes key,
                                     struct minikv_value *value)
{
    return reading_visit_string(db, key, convert, &(struct typed_read){MINIKV_TYPE_STRING, value});
}

enum minikv_status minikv_get_json(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_value *value)
{
    return reading_visit_string(db, key, convert, &(struct typed_read){MINIKV_TYPE_JSON, value});
}

struct description {
    enum minikv_type *type;
    struct minikv_value *text;
    int64_t *deadline_ms;
};

static enum minikv_status describe(const struct entry *entry, void *context)
{
    const struct description *description = context;
    if (description->text != NULL &&
        value_from_entry(entry, description->text, failure_here()) != MINIKV_OK) {
        return MINIKV_NO_MEMORY;
    }
    if (description->type != NULL) {
        *description->type = entry_type(entry);
    }
    if (description->deadline_ms != NULL) {
        *description->deadline_ms = entry_deadline_ms(entry);
    }
    return MINIKV_OK;
}

enum minikv_status minikv_get_typed(struct minikv *db, struct minikv_bytes key,
                                    enum minikv_type *type, struct minikv_value *text,
                                    int64_t *deadline_ms)
{
    return reading_visit_string(db, key, describe, &(struct description){type, text, deadline_ms});
}
