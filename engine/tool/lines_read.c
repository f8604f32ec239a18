/* Only the limits that no setting can raise apply, so that whatever was dumped loads. */
#include "engine/tool/lines.h"

#include <inttypes.h>
#include <math.h>
#include <openssl/evp.h>

#include "engine/base/text.h"
#include "engine/tool/report.h"
#include "engine/types/typed.h"

struct line {
    struct image *image;
    struct record record; /* the database, key, type and deadline */
    struct buffer key_space, name_space, value_space;
};

#define REFUSE(error, ...) error_set(error, MINIKV_INVALID_VALUE, __VA_ARGS__)

static struct bytes string_of(const json_t *string)
{
    return bytes_of(json_string_value(string), json_string_length(string));
}

static enum minikv_status decode_base64(const json_t *string, struct buffer *space,
                                        struct bytes *bytes, struct error *error)
{
    const char *text = json_string_value(string);
    const size_t size = json_string_length(string);
    const size_t digits =
        strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/");
    const size_t padding = strspn(text + digits, "=");
    if (digits + padding != size || size % 4 != 0 || padding > 2) {
        return REFUSE(error, "not base64 with its padding");
    }
    if (size > INT32_MAX) {
        return REFUSE(error, "longer than any value can be");
    }
    space->size = 0;
    if (!buffer_reserve(space, size / 4 * 3 + 1)) {
        return error_no_memory(error);
    }
    (void)EVP_DecodeBlock(space->data, (const uint8_t *)text, (int)size);
    *bytes = bytes_of(space->data, size / 4 * 3 - padding);
    return MINIKV_OK;
}

static enum minikv_status take_bytes(const json_t *json, const char *role, size_t limit,
                                     struct buffer *space, struct bytes *bytes, struct error *error)
{
    const json_t *base64 = json_object_size(json) == 1 ? json_object_get(json, "base64") : NULL;
    if (json == NULL) {
        return REFUSE(error, "%s is missing", role);
    }
    if (json_is_string(json)) {
        *bytes = string_of(json);
    } else if (!json_is_string(base64)) {
        return REFUSE(error, "%s must be a string in quotes, or {\"base64\":\"...\"}", role);
    } else if (decode_base64(base64, space, bytes, error) != MINIKV_OK) {
        return error_wrap(error, "%s", role);
    }
    return bytes->size <= limit ? MINIKV_OK
                                : REFUSE(error, "%s is over the limit of %zu bytes", role, limit);
}

/* Negative for anything else. Programs that hold numbers as doubles write 1.0 for 1. */
static int64_t whole_number_of(const json_t *json)
{
    const double real = json_real_value(json);
    if (json_is_real(json) && real >= 0 && real < 0x1p53 && floor(real) >= real) {
        return (int64_t)real;
    }
    return json_is_integer(json) ? json_integer_value(json) : -1;
}

static enum minikv_status take_database(const json_t *json, uint8_t *database, struct error *error)
{
    const int64_t number = json != NULL ? whole_number_of(json) : 0;
    if (bytes_equal(string_of(json), bytes_of_text("documents"))) {
        *database = DATABASE_DOCUMENTS;
    } else if (number >= 0 && number < DATABASES_VISIBLE) {
        *database = (uint8_t)number;
    } else {
        return REFUSE(error, "\"db\" must be a number from 0 to %d, or \"documents\"",
                      DATABASES_VISIBLE - 1);
    }
    return MINIKV_OK;
}

static enum minikv_status take_type(const json_t *object, enum minikv_type *type,
                                    struct error *error)
{
    const json_t *json = json_object_get(object, "type");
    if (json == NULL) {
        *type = json_object_get(object, "fields") != NULL ? MINIKV_TYPE_HASH : MINIKV_TYPE_BLOB;
        return MINIKV_OK;
    }
    for (*type = MINIKV_TYPE_BLOB; *type <= MINIKV_TYPE_HASH; (*type)++) {
        if (text_is_word(string_of(json), typed_name(*type))) {
            return MINIKV_OK;
        }
    }
    return REFUSE(error, "\"type\" must be blob, int, float, bool, string, json or hash");
}

static enum minikv_status take_deadline(const json_t *json, int64_t *deadline_ms,
                                        struct error *error)
{
    const bool is_given = json != NULL && !json_is_null(json);
    *deadline_ms = is_given ? whole_number_of(json) : NO_DEADLINE;
    if (is_given && *deadline_ms <= 0) {
        return REFUSE(error, "\"expires_at_ms\" must be a positive whole number: Unix time in ms");
    }
    return MINIKV_OK;
}

/* A name that is misspelt would otherwise drop a deadline or a database without a word. */
static enum minikv_status check_names(json_t *object, enum minikv_type type, struct error *error)
{
    const char *const names[] = {"db", "key", "type", "expires_at_ms",
                                 type == MINIKV_TYPE_HASH ? "fields" : "value"};
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        bool known = false;
        for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
            known |= strcmp(name, names[i]) == 0;
        }
        if (!known) {
            return REFUSE(error, "%s is not one of db, key, type, expires_at_ms and %s",
                          report_quote(bytes_of_text(name)).text, names[4]);
        }
    }
    return MINIKV_OK;
}

static enum minikv_status apply(struct line *line, struct record record, struct error *error)
{
    record.database = line->record.database;
    record.key = line->record.key;
    return image_apply(line->image, &record, error);
}

static enum minikv_status load_fields(struct line *line, const json_t *fields, struct error *error)
{
    if (json_array_size(fields) == 0) {
        return REFUSE(error, "\"fields\" must be a list of one or more [name, value] pairs");
    }
    enum minikv_status status = apply(line, (struct record){.kind = RECORD_DELETE}, error);
    for (size_t i = 0; i < json_array_size(fields) && status == MINIKV_OK; i++) {
        const json_t *pair = json_array_get(fields, i);
        struct record record = {.kind = RECORD_MEMBER_SET, .type = MINIKV_TYPE_HASH};
        if (json_array_size(pair) != 2) {
            return REFUSE(error, "field %zu is not a [name, value] pair", i + 1);
        }
        if (take_bytes(json_array_get(pair, 0), "its name", VALUE_SIZE_LIMIT, &line->name_space,
                       &record.other, error) != MINIKV_OK ||
            take_bytes(json_array_get(pair, 1), "its value", VALUE_SIZE_LIMIT, &line->value_space,
                       &record.value, error) != MINIKV_OK) {
            return error_wrap(error, "field %zu", i + 1);
        }
        status = apply(line, record, error);
    }
    const struct record deadline = {.kind = RECORD_DEADLINE,
                                    .deadline_ms = line->record.deadline_ms};
    return status != MINIKV_OK ? status : apply(line, deadline, error);
}

static enum minikv_status load_value(struct line *line, const json_t *value, struct error *error)
{
    struct record *record = &line->record;
    if (take_bytes(value, "\"value\"", VALUE_SIZE_LIMIT, &line->value_space, &record->value,
                   error) != MINIKV_OK) {
        return error->status;
    }
    uint8_t scratch[TYPED_SCRATCH_SIZE];
    struct record typed = *record;
    if (typed_prepare(record->type, record->value, scratch, &typed.value, error) != MINIKV_OK) {
        return error->status;
    }
    /* INCRBYFLOAT stores more digits than a double has, and they must come back. */
    return apply(line, record->type == MINIKV_TYPE_FLOAT ? *record : typed, error);
}

static enum minikv_status load_object(struct line *line, json_t *object, struct error *error)
{
    struct record *record = &line->record;
    *record = (struct record){.kind = RECORD_SET};
    if (!json_is_object(object)) {
        return REFUSE(error,
                      "each line must be one object, such as {\"key\":\"k\",\"value\":\"v\"}");
    }
    if (take_type(object, &record->type, error) != MINIKV_OK ||
        check_names(object, record->type, error) != MINIKV_OK ||
        take_database(json_object_get(object, "db"), &record->database, error) != MINIKV_OK ||
        take_deadline(json_object_get(object, "expires_at_ms"), &record->deadline_ms, error) !=
            MINIKV_OK ||
        take_bytes(json_object_get(object, "key"), "\"key\"", KEY_SIZE_LIMIT, &line->key_space,
                   &record->key, error) != MINIKV_OK) {
        return error->status;
    }
    return record->type == MINIKV_TYPE_HASH
               ? load_fields(line, json_object_get(object, "fields"), error)
               : load_value(line, json_object_get(object, "value"), error);
}

static enum minikv_status load_line(struct line *line, struct bytes text, struct error *error)
{
    if (!text_is_utf8(text)) {
        return REFUSE(error, "not UTF-8; save the file as UTF-8");
    }
    json_error_t trouble;
    json_t *object = json_loadb((const char *)text.data, text.size,
                                JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, &trouble);
    if (object == NULL) {
        return REFUSE(error, "not one JSON object on one line: at column %d, %s", trouble.column,
                      trouble.text);
    }
    const enum minikv_status status = load_object(line, object, error);
    json_decref(object);
    return status;
}

static bool is_blank(struct bytes text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] != ' ' && text.data[i] != '\t') {
            return false;
        }
    }
    return true;
}

enum minikv_status lines_load(struct bytes text, struct image *image, struct lines_tally *tally,
                              struct error *error)
{
    struct line line = {.image = image};
    enum minikv_status status = MINIKV_OK;
    for (struct bytes one; status == MINIKV_OK && text_next_part(&text, '\n', &one);) {
        tally->lines++;
        if (!is_blank(one)) {
            status = load_line(&line, one, error);
            const int64_t deadline_ms = line.record.deadline_ms;
            (*(deadline_ms != NO_DEADLINE && deadline_ms < image->now_ms ? &tally->expired
                                                                         : &tally->keys))++;
        }
    }
    buffer_free(&line.key_space);
    buffer_free(&line.name_space);
    buffer_free(&line.value_space);
    return status == MINIKV_OK ? MINIKV_OK : error_wrap(error, "line %" PRIu64, tally->lines);
}
