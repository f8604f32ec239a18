#include "server/config/spelling.h"

#include <ctype.h>

#include "server/config/directives.h"

enum {
    NAME_LIMIT = 64,
    NEAR = 2, /* edits */
};

/* How many bytes must be added, removed or replaced to turn one into the other. */
static size_t edit_distance(struct bytes typed, const char *name)
{
    size_t row[NAME_LIMIT + 1];
    for (size_t i = 0; i <= typed.size; i++) {
        row[i] = i;
    }
    for (; *name != '\0'; name++) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i <= typed.size; i++) {
            const size_t replacing = diagonal + (tolower(typed.data[i - 1]) != *name);
            const size_t skipping = (row[i] < row[i - 1] ? row[i] : row[i - 1]) + 1;
            diagonal = row[i];
            row[i] = replacing < skipping ? replacing : skipping;
        }
    }
    return row[typed.size];
}

const char *spelling_suggest(struct bytes name)
{
    const char *nearest = NULL;
    size_t least = NEAR + 1;
    for (size_t i = 0; name.size <= NAME_LIMIT && i < directive_count(); i++) {
        const size_t distance = edit_distance(name, directive_at(i)->name);
        if (distance < least) {
            least = distance;
            nearest = directive_at(i)->name;
        }
    }
    return nearest;
}
