#include "server/config/event_classes.h"

/* From the lowest bit up. */
static const char LETTERS[] = "g$lshzxetdKE";

enum {
    LETTER_COUNT = sizeof LETTERS - 1,
    EVERY_CLASS = EVENT_BY_KEY - 1, /* the letter A */
};

enum minikv_status event_classes_parse(struct bytes letters, uint32_t *classes, struct error *error)
{
    uint32_t parsed = 0;
    for (size_t i = 0; i < letters.size; i++) {
        const uint8_t letter = letters.data[i];
        const char *known = memchr(LETTERS, letter, LETTER_COUNT);
        if (known != NULL) {
            parsed |= 1U << (known - LETTERS);
        } else if (letter == 'A') {
            parsed |= EVERY_CLASS;
        } else if (letter == 'm' || letter == 'n') {
            return error_set(error, MINIKV_INVALID_ARGUMENT,
                             "MiniKV has no events for key misses (m) or new keys (n)");
        } else {
            return error_set(error, MINIKV_INVALID_ARGUMENT,
                             "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
        }
    }
    *classes = parsed;
    return MINIKV_OK;
}

bool event_classes_format(uint32_t classes, struct buffer *out)
{
    char text[LETTER_COUNT];
    size_t size = 0;
    if ((classes & EVERY_CLASS) == EVERY_CLASS) {
        text[size++] = 'A';
        classes -= EVERY_CLASS;
    }
    for (size_t bit = 0; bit < LETTER_COUNT; bit++) {
        if ((classes >> bit & 1) != 0) {
            text[size++] = LETTERS[bit];
        }
    }
    return buffer_append(out, bytes_of(text, size));
}
