/* Reading directives from files and the command line, as redis-server takes them. A later one
 * replaces an earlier one, and the first that is wrong stops the reading. One thread. */
#ifndef MINIKV_SERVER_CONFIG_READER_H
#define MINIKV_SERVER_CONFIG_READER_H

#include "engine/base/buffer.h"
#include "server/config/directives.h"
#include "server/config/foreign.h"

enum {
    READING_FILE_SIZE_LIMIT = 1024 * 1024,
    READING_DEPTH_LIMIT = 16,  /* includes within includes */
    READING_FILE_LIMIT = 1024, /* in all */
};

/* What has been read so far. */
struct reading {
    struct config_values values;
    bool given[DIRECTIVE_LIMIT]; /* by directive_index */
    bool ignored[FOREIGN_LIMIT];
    struct buffer not_utf8; /* "file:line" of the first directive that is not, or empty */
    bool password_is_option;
    size_t depth;
    size_t files;
};

/* Sets the defaults. Call reading_free whatever this or any other returns. */
enum minikv_status reading_start(struct reading *reading, struct error *error);
void reading_free(struct reading *reading);

/* The content of a file, as text_decode leaves it. It is overwritten. */
enum minikv_status reading_add_text(struct reading *reading, const char *name, struct buffer *text,
                                    struct error *error);

/* As config_load takes them. The environment wins over every file, and loses to an option. */
enum minikv_status reading_add_arguments(struct reading *reading, size_t count,
                                         char *const *arguments, struct error *error);

/* Settles what depends on other directives or on the machine, and makes the paths absolute. */
enum minikv_status reading_finish(struct reading *reading, struct error *error);

#endif
