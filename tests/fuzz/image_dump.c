#include "tests/fuzz/image_dump.h"

#include <stdlib.h>

#include "engine/tool/lines.h"
#include "engine/tool/report.h"

void image_dump_create(struct image *image)
{
    struct error error;
    if (image_create(image, &(struct store_hooks){0}, 1000, &error) != MINIKV_OK) {
        abort();
    }
}

static enum minikv_status print(void *out, uint8_t database, const struct entry *entry,
                                struct error *error)
{
    (void)error;
    report_print_json(out, lines_of_entry(database, entry));
    return MINIKV_OK;
}

char *image_dump_text(struct image *image)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    struct error error;
    if (out == NULL || image_visit(image, bytes_of(NULL, 0), print, out, &error) != MINIKV_OK ||
        fclose(out) != 0) {
        abort();
    }
    return text;
}

void image_dump_expect_equal(struct image *first, struct image *second)
{
    char *texts[] = {image_dump_text(first), image_dump_text(second)};
    if (strcmp(texts[0], texts[1]) != 0) {
        abort();
    }
    free(texts[0]);
    free(texts[1]);
}
