#include "engine/types/typed.h"

#include "engine/base/text.h"
#include "engine/types/json.h"

static const char *const NAMES[] = {
    [MINIKV_TYPE_BLOB] = "blob",     [MINIKV_TYPE_INT] = "int",   [MINIKV_TYPE_FLOAT] = "float",
    [MINIKV_TYPE_BOOL] = "bool",     [MINIKV_TYPE_JSON] = "json", [MINIKV_TYPE_HASH] = "hash",
    [MINIKV_TYPE_STRING] = "string",
};

const char *typed_name(enum minikv_type type)
{
    return (size_t)type < sizeof NAMES / sizeof NAMES[0] ? NAMES[type] : "unknown";
}

bool typed_named(struct bytes name, enum minikv_type *type)
{
    for (size_t i = 0; i < MINIKV_TYPE_HASH; i++) {
        if (text_is_word(name, NAMES[i])) {
            *type = (enum minikv_type)i;
            return true;
        }
    }
    return false;
}

bool typed_parse_bool(struct bytes text, bool *value)
{
    *value = text_is_word(text, "true") || text_is_word(text, "1");
    return *value || text_is_word(text, "false") || text_is_word(text, "0");
}

static enum minikv_status require(bool holds, const char *expected, struct error *error)
{
    return holds ? MINIKV_OK : error_set(error, MINIKV_INVALID_VALUE, "value is not %s", expected);
}

enum minikv_status typed_prepare(enum minikv_type type, struct bytes text,
                                 uint8_t scratch[TYPED_SCRATCH_SIZE], struct bytes *stored,
                                 struct error *error)
{
    *stored = text;
    switch (type) {
    case MINIKV_TYPE_BLOB:
        return MINIKV_OK;
    case MINIKV_TYPE_INT: {
        int64_t integer = 0;
        return require(number_parse_int64(text, &integer), "an integer or out of range", error);
    }
    case MINIKV_TYPE_FLOAT: {
        double real = 0;
        const bool valid = number_parse_double(text, &real);
        *stored = number_format_double(real, scratch);
        return require(valid, "a valid float", error);
    }
    case MINIKV_TYPE_BOOL: {
        bool truth = false;
        const bool valid = typed_parse_bool(text, &truth);
        *stored = bytes_of_text(truth ? "true" : "false");
        return require(valid, "a bool: give true, false, 1 or 0", error);
    }
    case MINIKV_TYPE_STRING:
        return require(text_is_utf8(text), "valid UTF-8; store it as a blob", error);
    case MINIKV_TYPE_JSON:
        return json_check(text, error);
    default:
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "the type must be int, float, bool, string, json or blob");
    }
}
