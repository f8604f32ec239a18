#include "engine/types/document_id.h"

#include <errno.h>
#include <sys/random.h>

#include "engine/base/text.h"

static const char DIGITS[] = "0123456789abcdefghijklmnopqrstuvwxyz";

static const struct {
    const char *name;
    uint32_t base;
    size_t width;
} ALGORITHMS[] = {
    [MINIKV_ID_CUID2] = {"cuid2", 36, DOCUMENT_GENERATED_ID_SIZE},
    [MINIKV_ID_SEQ10] = {"seq10", 10, 10},
    [MINIKV_ID_SEQ36] = {"seq36", 36, 7},
};

bool document_name_is_valid(struct bytes name)
{
    for (size_t i = 0; i < name.size; i++) {
        const uint8_t byte = name.data[i];
        const uint8_t lower = byte | 0x20U;
        if ((byte < '0' || byte > '9') && (lower < 'a' || lower > 'z')) {
            return false;
        }
    }
    return name.size > 0 && name.size <= DOCUMENT_NAME_LIMIT;
}

enum minikv_status document_name_check(struct bytes name, const char *what, struct error *error)
{
    if (document_name_is_valid(name)) {
        return MINIKV_OK;
    }
    return error_set(error, MINIKV_INVALID_ID, "invalid %s: use 1 to %d ASCII letters and digits",
                     what, DOCUMENT_NAME_LIMIT);
}

const char *document_algorithm_name(enum minikv_id_algorithm algorithm)
{
    return ALGORITHMS[algorithm].name;
}

bool document_algorithm_named(struct bytes name, enum minikv_id_algorithm *algorithm)
{
    for (size_t i = 0; i < sizeof ALGORITHMS / sizeof ALGORITHMS[0]; i++) {
        if (text_is_word(name, ALGORITHMS[i].name)) {
            *algorithm = (enum minikv_id_algorithm)i;
            return true;
        }
    }
    return false;
}

struct bytes document_id_format(enum minikv_id_algorithm algorithm, uint32_t number,
                                uint8_t out[DOCUMENT_GENERATED_ID_SIZE])
{
    const uint32_t base = ALGORITHMS[algorithm].base;
    for (size_t i = ALGORITHMS[algorithm].width; i > 0; i--, number /= base) {
        out[i - 1] = (uint8_t)DIGITS[number % base];
    }
    return bytes_of(out, ALGORITHMS[algorithm].width);
}

bool document_id_parse(enum minikv_id_algorithm algorithm, struct bytes id, uint32_t *number)
{
    const uint32_t base = ALGORITHMS[algorithm].base;
    uint64_t sum = 0;
    for (size_t i = 0; i < id.size; i++) {
        const char *digit = memchr(DIGITS, id.data[i], base);
        if (digit == NULL) {
            return false;
        }
        sum = sum * base + (uint64_t)(digit - DIGITS);
        if (sum > UINT32_MAX) {
            return false;
        }
    }
    *number = (uint32_t)sum;
    return id.size > 0;
}

enum minikv_status document_id_draw(uint8_t out[DOCUMENT_GENERATED_ID_SIZE], struct bytes *id,
                                    struct error *error)
{
    uint16_t draws[DOCUMENT_GENERATED_ID_SIZE];
    if (getrandom(draws, sizeof draws, 0) != sizeof draws) {
        return error_system(error, errno, "cannot get random bytes for an id");
    }
    out[0] = (uint8_t)('a' + draws[0] % 26);
    for (size_t i = 1; i < DOCUMENT_GENERATED_ID_SIZE; i++) {
        out[i] = (uint8_t)DIGITS[draws[i] % 36];
    }
    *id = bytes_of(out, DOCUMENT_GENERATED_ID_SIZE);
    return MINIKV_OK;
}
