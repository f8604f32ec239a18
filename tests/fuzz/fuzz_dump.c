/* The lines that `load` reads. Whatever is accepted must dump as lines that load as the same. */
#include <stdlib.h>

#include "engine/base/text.h"
#include "engine/tool/lines.h"
#include "tests/fuzz/image_dump.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct image first;
    struct buffer text = {0};
    struct lines_tally tally = {0};
    struct error error;
    image_dump_create(&first);
    if (text_decode(bytes_of(data, size), &text, &error) == MINIKV_OK &&
        lines_load(buffer_bytes(&text), &first, &tally, &error) == MINIKV_OK) {
        struct image second;
        image_dump_create(&second);
        char *dump = image_dump_text(&first);
        if (lines_load(bytes_of_text(dump), &second, &tally, &error) != MINIKV_OK) {
            abort();
        }
        image_dump_expect_equal(&first, &second);
        free(dump);
        image_destroy(&second);
    }
    buffer_free(&text);
    image_destroy(&first);
    return 0;
}
