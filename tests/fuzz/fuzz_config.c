/* The input as a configuration file, and its lines as the arguments of CONFIG SET. Whatever is
 * accepted must be shown in a form that reads back as the same value. */
#include <stdlib.h>

#include "engine/base/text.h"
#include "server/config/change.h"
#include "server/config/reader.h"
#include "server/config/values.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_round_trip(const struct directive *directive, struct config_values *values)
{
    struct buffer first = {0};
    struct buffer second = {0};
    struct error error;
    if (!value_format(directive, values, &first)) {
        abort();
    }
    const struct bytes words[] = {bytes_of_text(directive->name), buffer_bytes(&first)};
    const struct change_bounds bounds = {true, UINT64_MAX};
    if (directive_can_change(directive) &&
        (change_apply(words, 2, bounds, values, &error) != MINIKV_OK ||
         !value_format(directive, values, &second) ||
         !bytes_equal(buffer_bytes(&first), buffer_bytes(&second)))) {
        abort();
    }
    buffer_free(&first);
    buffer_free(&second);
}

static void change_by_lines(struct bytes input, struct config_values *values)
{
    struct bytes words[8];
    size_t count = 0;
    while (count < 8 && text_next_part(&input, '\n', &words[count])) {
        count++;
    }
    struct config_values draft = *values;
    struct error error;
    if (change_apply(words, count, (struct change_bounds){false, 10000}, &draft, &error) ==
        MINIKV_OK) {
        *values = draft;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reading reading;
    struct buffer text = {0};
    struct error error;
    if (reading_start(&reading, &error) != MINIKV_OK) {
        abort();
    }
    reading.depth = READING_DEPTH_LIMIT; /* so that no include opens a file */
    change_by_lines(bytes_of(data, size), &reading.values);
    if (text_decode(bytes_of(data, size), &text, &error) == MINIKV_OK &&
        reading_add_text(&reading, "input", &text, &error) == MINIKV_OK &&
        reading_finish(&reading, &error) == MINIKV_OK) {
        for (size_t i = 0; i < directive_count(); i++) {
            check_round_trip(directive_at(i), &reading.values);
        }
    }
    buffer_free(&text);
    reading_free(&reading);
    return 0;
}
