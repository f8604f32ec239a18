#include "server/config/reader.h"

#include <ctype.h>
#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "engine/base/text.h"
#include "protocol/words.h"
#include "server/config/password.h"
#include "server/config/spelling.h"
#include "server/config/values.h"
#include "server/system.h"

enum {
    NAME_SHOWN_LIMIT = 64,
    AUTOMATIC_IO_THREADS_LIMIT = 16,
};

/* What `appendonly no` brings with it, as in Redis. */
static const char SNAPSHOT_ONLY_RULES[] = "3600 1 300 100 60 10000";

/* A directive's name, and the words of its value. */
struct statement {
    struct bytes words[1 + DIRECTIVE_WORD_LIMIT];
    size_t count;
};

static enum minikv_status add_file(struct reading *reading, const char *path, struct error *error);

static enum minikv_status set_text(struct reading *reading, const struct directive *directive,
                                   const char *text, struct error *error)
{
    const struct bytes word = bytes_of_text(text);
    return value_parse(directive, &word, 1, &reading->values, error);
}

static bool is_given(const struct reading *reading, const char *name)
{
    return reading->given[directive_index(directive_find(bytes_of_text(name)))];
}

enum minikv_status reading_start(struct reading *reading, struct error *error)
{
    *reading = (struct reading){0};
    enum minikv_status status = MINIKV_OK;
    for (size_t i = 0; status == MINIKV_OK && i < directive_count(); i++) {
        status = set_text(reading, directive_at(i), directive_at(i)->initial, error);
    }
    return status;
}

void reading_free(struct reading *reading)
{
    for (size_t i = 0; i < directive_count(); i++) {
        if (directive_is_path(directive_at(i)) || directive_at(i)->kind == VALUE_TEXT) {
            free(*(char **)directive_field(directive_at(i), &reading->values));
        }
    }
    free(reading->values.startup.file);
    buffer_free(&reading->not_utf8);
}

/* Makes a path on the heap start at `base` (NULL for the working directory), if it is relative. */
static enum minikv_status anchor(char **path, const char *base, struct error *error)
{
    if (*path == NULL || (*path)[0] == '/') {
        return MINIKV_OK;
    }
    char *working = NULL;
    if (base == NULL && (base = working = getcwd(NULL, 0)) == NULL) {
        return error_system(error, errno, "cannot find the working directory for %s", *path);
    }
    const char *rest = strcmp(*path, ".") == 0 ? "" : *path;
    rest += strncmp(rest, "./", 2) == 0 ? 2 : 0;
    const bool needs_slash = rest[0] != '\0' && base[strlen(base) - 1] != '/';
    char *joined;
    const int size = asprintf(&joined, "%s%s%s", base, needs_slash ? "/" : "", rest);
    free(working);
    if (size < 0) {
        return error_no_memory(error);
    }
    free(*path);
    *path = joined;
    return MINIKV_OK;
}

/* Redis changes into `dir`, so that is where the relative paths of its files start. */
static const char *redis_working_directory(const struct reading *reading)
{
    return is_given(reading, "dir") ? reading->values.startup.dir : NULL;
}

/* NOLINTBEGIN(misc-no-recursion): includes nest, as far as READING_DEPTH_LIMIT. */

static enum minikv_status add_matching_files(struct reading *reading, const char *pattern,
                                             struct error *error)
{
    glob_t found;
    const int result = glob(pattern, 0, NULL, &found); /* NOLINT(concurrency-mt-unsafe) */
    enum minikv_status status = result == GLOB_NOSPACE ? error_no_memory(error) : MINIKV_OK;
    for (size_t i = 0; result == 0 && status == MINIKV_OK && i < found.gl_pathc; i++) {
        status = add_file(reading, found.gl_pathv[i], error);
    }
    globfree(&found);
    return status;
}

static enum minikv_status include(struct reading *reading, const struct statement *statement,
                                  struct error *error)
{
    if (statement->count != 2 || statement->words[1].size == 0) {
        return error_set(error, MINIKV_INVALID_ARGUMENT, "include: it takes one path");
    }
    if (reading->depth >= READING_DEPTH_LIMIT) {
        return error_set(error, MINIKV_OVERFLOW,
                         "include: more than %d deep; does a file include itself?",
                         READING_DEPTH_LIMIT);
    }
    char *path = strndup((const char *)statement->words[1].data, statement->words[1].size);
    if (path == NULL) {
        return error_no_memory(error);
    }
    const bool is_pattern = strpbrk(path, "*?[") != NULL;
    enum minikv_status status = anchor(&path, redis_working_directory(reading), error);
    if (status == MINIKV_OK) {
        reading->depth++;
        status = (is_pattern ? add_matching_files : add_file)(reading, path, error);
        reading->depth--;
    }
    free(path);
    return status;
}

/* Shows only as much as looks like a name, since a password may follow without a space. */
static enum minikv_status refuse_unknown(struct bytes word, struct error *error)
{
    struct bytes name = bytes_of(word.data, 0);
    while (name.size < word.size && name.size < NAME_SHOWN_LIMIT &&
           (isalnum(word.data[name.size]) || word.data[name.size] == '-' ||
            word.data[name.size] == '_')) {
        name.size++;
    }
    const enum minikv_status status = MINIKV_INVALID_ARGUMENT;
    if (name.size == 0) {
        return error_set(error, status, "expected the name of a directive, or '#' for a comment");
    }
    const int size = (int)name.size;
    const char *text = (const char *)name.data;
    if (name.size < word.size) {
        return error_set(error, status, "expected a plain space after '%.*s'", size, text);
    }
    const char *meant = spelling_suggest(name);
    return meant == NULL ? error_set(error, status, "unknown directive '%.*s'", size, text)
                         : error_set(error, status, "unknown directive '%.*s'; did you mean '%s'?",
                                     size, text, meant);
}

static enum minikv_status add_foreign(struct reading *reading, const struct statement *statement,
                                      struct error *error)
{
    const size_t index = foreign_find(statement->words[0]);
    if (index == foreign_count()) {
        return refuse_unknown(statement->words[0], error);
    }
    const struct foreign foreign = foreign_at(index);
    if (foreign_agrees(foreign, statement->words + 1, statement->count - 1)) {
        return MINIKV_OK;
    }
    if (foreign.refusal != NULL) {
        return error_set(error, MINIKV_UNSUPPORTED, "%s cannot be ignored safely: %s", foreign.name,
                         foreign.refusal);
    }
    reading->ignored[index] = true;
    return MINIKV_OK;
}

static bool has_comment(const struct statement *statement)
{
    for (size_t i = 2; i < statement->count; i++) {
        if (bytes_has_prefix(statement->words[i], bytes_of_text("#"))) {
            return true;
        }
    }
    return false;
}

static enum minikv_status add_statement(struct reading *reading, const struct statement *statement,
                                        struct error *error)
{
    if (text_is_word(statement->words[0], "include")) {
        return include(reading, statement, error);
    }
    const struct directive *directive = directive_find(statement->words[0]);
    if (directive == NULL) {
        return add_foreign(reading, statement, error);
    }
    reading->given[directive_index(directive)] = true;
    if (strcmp(directive->name, "requirepass") == 0) { /* the later of it and its file wins */
        free(reading->values.startup.password_file);
        reading->values.startup.password_file = NULL;
    }
    const enum minikv_status status =
        value_parse(directive, statement->words + 1, statement->count - 1, &reading->values, error);
    if (status == MINIKV_OK) {
        return MINIKV_OK;
    }
    if (has_comment(statement)) {
        error_set(error, status, "a comment needs a line of its own");
    }
    return error_wrap(error, "%s", directive->name);
}

static enum minikv_status add_word(struct statement *statement, struct bytes word,
                                   struct error *error)
{
    if (statement->count > DIRECTIVE_WORD_LIMIT) {
        return error_set(error, MINIKV_INVALID_ARGUMENT, "more than %d arguments",
                         DIRECTIVE_WORD_LIMIT);
    }
    statement->words[statement->count++] = word;
    return MINIKV_OK;
}

/* Adds the words of a line, which is overwritten with them. */
static enum minikv_status split(uint8_t *line, size_t size, struct statement *statement,
                                struct error *error)
{
    size_t position = 0;
    struct span word;
    enum word_result result;
    while ((result = words_next(line, size, &position, &word)) == WORD_FOUND) {
        if (add_word(statement, bytes_of(line + word.offset, word.size), error) != MINIKV_OK) {
            return error->status;
        }
    }
    return result == WORD_NONE ? MINIKV_OK
                               : error_set(error, MINIKV_INVALID_ARGUMENT, "unbalanced quotes");
}

static bool is_blank_or_comment(struct bytes line)
{
    size_t i = 0;
    while (i < line.size && isspace(line.data[i])) {
        i++;
    }
    return i == line.size || line.data[i] == '#';
}

enum minikv_status reading_add_text(struct reading *reading, const char *name, struct buffer *text,
                                    struct error *error)
{
    struct bytes rest = buffer_bytes(text);
    struct bytes line;
    for (size_t number = 1; text_next_part(&rest, '\n', &line); number++) {
        if (is_blank_or_comment(line)) {
            continue;
        }
        if (reading->not_utf8.size == 0 && !text_is_utf8(line) &&
            !buffer_format(&reading->not_utf8, "%s:%zu", name, number)) {
            return error_no_memory(error);
        }
        struct statement statement = {0};
        enum minikv_status status =
            split(text->data + (line.data - text->data), line.size, &statement, error);
        if (status == MINIKV_OK) {
            status = add_statement(reading, &statement, error);
        }
        if (status != MINIKV_OK) {
            /* The whole of a long chain of includes would crowd out the cause. */
            const bool has_room = strlen(name) + strlen(error->message) < ERROR_MESSAGE_SIZE - 16;
            return has_room ? error_wrap(error, "%s:%zu", name, number) : status;
        }
    }
    return MINIKV_OK;
}

/* "-" is standard input. */
static enum minikv_status add_file(struct reading *reading, const char *path, struct error *error)
{
    if (++reading->files > READING_FILE_LIMIT) {
        return error_set(error, MINIKV_OVERFLOW, "more than %d files", READING_FILE_LIMIT);
    }
    const bool is_input = strcmp(path, "-") == 0;
    const char *name = is_input ? "standard input" : path;
    struct buffer text = {0};
    enum minikv_status status = is_input
                                    ? text_read(STDIN_FILENO, READING_FILE_SIZE_LIMIT, &text, error)
                                    : text_read_file(path, READING_FILE_SIZE_LIMIT, &text, error);
    status = status == MINIKV_OK ? reading_add_text(reading, name, &text, error)
                                 : error_wrap(error, "%s", name);
    buffer_free(&text);
    return status;
}

/* NOLINTEND(misc-no-recursion) */

static bool is_option(const char *argument)
{
    return strncmp(argument, "--", 2) == 0;
}

/* Completes the statement that an option began, from the arguments at `*next`. The first is a value
 * even if it starts with dashes, as a password may; but a bare --save means no rules. */
static enum minikv_status take_values(struct statement *statement, size_t count,
                                      char *const *arguments, size_t *next, struct error *error)
{
    const bool is_save = text_is_word(statement->words[0], "save");
    enum minikv_status status = MINIKV_OK;
    while (status == MINIKV_OK && *next < count &&
           (!is_option(arguments[*next]) || (statement->count == 1 && !is_save))) {
        status = add_word(statement, bytes_of_text(arguments[(*next)++]), error);
    }
    return is_save && statement->count == 1 ? add_word(statement, bytes_of_text(""), error)
                                            : status;
}

static enum minikv_status add_option(struct reading *reading, size_t count, char *const *arguments,
                                     size_t *next, struct error *error)
{
    const char *option = arguments[(*next)++];
    if (!is_option(option)) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "expected one file and then --directive value ...; see --help");
    }
    char *copy = strdup(option + 2); /* it may hold values too: "--port 6380" */
    if (copy == NULL) {
        return error_no_memory(error);
    }
    struct statement statement = {0};
    enum minikv_status status = split((uint8_t *)copy, strlen(copy), &statement, error);
    if (status == MINIKV_OK && statement.count == 0) {
        status = error_set(error, MINIKV_INVALID_ARGUMENT, "expected a directive after '--'");
    }
    if (status == MINIKV_OK) {
        status = take_values(&statement, count, arguments, next, error);
    }
    if (status == MINIKV_OK) {
        reading->password_is_option |= text_is_word(statement.words[0], "requirepass") ||
                                       text_is_word(statement.words[0], "requirepass-file");
        status = add_statement(reading, &statement, error);
    }
    free(copy);
    return status;
}

static enum minikv_status add_main_file(struct reading *reading, const char *path,
                                        struct error *error)
{
    char **file = &reading->values.startup.file;
    *file = strdup(path);
    const enum minikv_status status =
        *file == NULL ? error_no_memory(error) : anchor(file, NULL, error);
    return status == MINIKV_OK ? add_file(reading, path, error) : status;
}

static enum minikv_status add_environment(struct reading *reading, struct error *error)
{
    struct password_setting setting;
    const enum minikv_status status = password_from_environment(&setting, error);
    if (status != MINIKV_OK || setting.variable == NULL) {
        return status;
    }
    const struct statement statement = {
        .words = {bytes_of_text(setting.directive), bytes_of_text(setting.value)}, .count = 2};
    return add_statement(reading, &statement, error) == MINIKV_OK
               ? MINIKV_OK
               : error_wrap(error, "%s", setting.variable);
}

enum minikv_status reading_add_arguments(struct reading *reading, size_t count,
                                         char *const *arguments, struct error *error)
{
    enum minikv_status status = MINIKV_OK;
    size_t next = 0;
    if (count > 0 && arguments[0][0] != '-') {
        status = add_main_file(reading, arguments[next++], error);
    }
    /* Standard input comes between the file and the options, whether "-" is first or last. */
    const bool input_first = next < count && strcmp(arguments[next], "-") == 0;
    const bool input_last = !input_first && next < count && strcmp(arguments[count - 1], "-") == 0;
    if (status == MINIKV_OK && (input_first || input_last)) {
        status = add_file(reading, "-", error);
    }
    next += input_first;
    count -= input_last;
    while (status == MINIKV_OK && next < count) {
        if (add_option(reading, count, arguments, &next, error) != MINIKV_OK) {
            status = error_wrap(error, "command line");
        }
    }
    /* Last, so that it also wins over a file that --include names. */
    return status == MINIKV_OK && !reading->password_is_option ? add_environment(reading, error)
                                                               : status;
}

static enum minikv_status anchor_paths(struct reading *reading, struct error *error)
{
    enum minikv_status status = anchor(&reading->values.startup.dir, NULL, error);
    for (size_t i = 0; status == MINIKV_OK && i < directive_count(); i++) {
        const struct directive *directive = directive_at(i);
        if (directive_is_path(directive) && directive->kind != VALUE_FILE_NAME) {
            const bool in_dir = directive->kind == VALUE_PATH_IN_DIR;
            status = anchor(directive_field(directive, &reading->values),
                            in_dir ? redis_working_directory(reading) : NULL, error);
        }
    }
    return status;
}

/* One core is left for the writer. */
static uint64_t automatic_io_threads(void)
{
    const uint64_t cores = system_usable_cores("");
    if (cores > AUTOMATIC_IO_THREADS_LIMIT) {
        return AUTOMATIC_IO_THREADS_LIMIT;
    }
    return cores > 1 ? cores - 1 : 1;
}

enum minikv_status reading_finish(struct reading *reading, struct error *error)
{
    struct config_startup *startup = &reading->values.startup;
    if (startup->io_threads == 0) {
        startup->io_threads = automatic_io_threads();
    }
    enum minikv_status status = MINIKV_OK;
    if (!startup->append_only && !is_given(reading, "save")) {
        status =
            set_text(reading, directive_find(bytes_of_text("save")), SNAPSHOT_ONLY_RULES, error);
    }
    return status == MINIKV_OK ? anchor_paths(reading, error) : status;
}
