/* The input as a JSON value and as a document. jansson is the second opinion on what is valid. */
#include <jansson.h>
#include <stdlib.h>

#include "engine/types/documents.h"
#include "engine/types/json.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* jansson refuses huge numbers and some escapes that the grammar allows, and ignores a zero byte
 * after a number. */
static void compare_with_jansson(struct bytes text, bool is_valid)
{
    json_error_t fault;
    json_t *parsed = json_loadb((const char *)text.data, text.size, JSON_DECODE_ANY, &fault);
    const bool is_excused = json_error_code(&fault) == json_error_numeric_overflow ||
                            memmem(text.data, text.size, "\\u", 2) != NULL;
    if (parsed == NULL ? is_valid && !is_excused
                       : !is_valid && text.size < JSON_DEPTH_LIMIT &&
                             memchr(text.data, 0, text.size) == NULL) {
        abort();
    }
    json_decref(parsed);
}

/* What is read can be written back, and is then stored as it was before. */
static void round_trip(struct bytes text)
{
    const struct bytes id = bytes_of_text("x1");
    struct buffer stored = {0};
    struct buffer read = {0};
    struct buffer again = {0};
    struct error error;
    if (documents_strip(text, NULL, &stored, &error) == MINIKV_OK &&
        (documents_render((struct member){id, buffer_bytes(&stored)}, &read, &error) != MINIKV_OK ||
         documents_strip(buffer_bytes(&read), &id, &again, &error) != MINIKV_OK ||
         !bytes_equal(buffer_bytes(&stored), buffer_bytes(&again)))) {
        abort();
    }
    buffer_free(&stored);
    buffer_free(&read);
    buffer_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    const struct bytes text = bytes_of(data, size);
    compare_with_jansson(text, json_check(text, &error) == MINIKV_OK);
    round_trip(text);
    return 0;
}
