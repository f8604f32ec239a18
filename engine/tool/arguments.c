/* The command line, and the help that describes it. */
#include <inttypes.h>

#include "engine/base/number.h"
#include "engine/base/text.h"
#include "engine/tool/tool.h"

static const struct option {
    enum tool_option bit;
    const char *name;
    const char *value; /* empty if it takes none */
    const char *help;
} OPTIONS[] = {
    {TOOL_JSON, "--json", "", "report as JSON"},
    {TOOL_DRY_RUN, "--dry-run", "", "report, and change nothing"},
    {TOOL_SALVAGE, "--salvage", "", "keep what follows a gap in the log"},
    {TOOL_PREFIX, "--prefix", "TEXT", "only the keys that start with this"},
    {TOOL_KEYS, "--keys", "", "leave the values out"},
    {TOOL_REPLACE, "--replace", "", "replace what is there"},
    {TOOL_SKIP_UNSUPPORTED, "--skip-unsupported", "", "go on without what cannot be imported"},
    {TOOL_MAX_KEY_SIZE, "--max-key-size", "SIZE", "as the server will have it (1kb)"},
    {TOOL_MAX_VALUE_SIZE, "--max-value-size", "SIZE", "as the server will have it (10mb)"},
    {TOOL_KEY_FILE, "--encryption-key-file", "PATH", "the key, if the data is encrypted"},
    {TOOL_NEW_KEY_FILE, "--new-key-file", "PATH", "the key to use from now on"},
    {TOOL_DECRYPT, "--decrypt", "", "use no key from now on"},
    {TOOL_COMPRESSION, "--compression", "zstd|no", "for the files that are written (no)"},
    {TOOL_HELP, "--help", "", "show this"},
    {0},
};

/* The units are those of the server's configuration. */
static enum minikv_status parse_size(const char *text, uint64_t limit, uint64_t *size,
                                     struct error *error)
{
    static const struct {
        const char *name;
        uint64_t bytes;
    } UNITS[] = {{"", 1},      {"b", 1},           {"k", 1000},
                 {"kb", 1024}, {"m", 1000 * 1000}, {"mb", 1024 * 1024}};
    const size_t digits = strspn(text, "0123456789");
    uint64_t count = 0;
    const bool is_number = number_parse_uint64(bytes_of(text, digits), &count) && count > 0;
    for (size_t i = 0; is_number && i < sizeof UNITS / sizeof UNITS[0]; i++) {
        if (text_is_word(bytes_of_text(text + digits), UNITS[i].name) &&
            count <= limit / UNITS[i].bytes) {
            *size = count * UNITS[i].bytes;
            return MINIKV_OK;
        }
    }
    return error_set(error, MINIKV_INVALID_ARGUMENT,
                     "'%s' is not a size from 1 to %" PRIu64 " bytes, such as 64kb", text, limit);
}

static enum minikv_status take_value(struct invocation *invocation, enum tool_option option,
                                     const char *value, struct error *error)
{
    struct store_options *store = &invocation->store;
    const struct bytes word = bytes_of_text(value);
    switch (option) {
    case TOOL_PREFIX:
        invocation->prefix = word;
        return MINIKV_OK;
    case TOOL_MAX_KEY_SIZE:
        return parse_size(value, KEY_SIZE_LIMIT, &store->settings.max_key_size, error);
    case TOOL_MAX_VALUE_SIZE:
        return parse_size(value, VALUE_SIZE_LIMIT, &store->settings.max_value_size, error);
    case TOOL_KEY_FILE:
        store->folder.encryption_key_file = value;
        return MINIKV_OK;
    case TOOL_NEW_KEY_FILE:
        invocation->new_key_file = value;
        return MINIKV_OK;
    default:
        store->folder.compress = text_is_word(word, "zstd");
        return store->folder.compress || text_is_word(word, "no") || text_is_word(word, "none")
                   ? MINIKV_OK
                   : error_set(error, MINIKV_INVALID_ARGUMENT, "'%s' is not zstd or no", value);
    }
}

/* Moves `at` on if the value is an argument of its own. */
static enum minikv_status take_option(struct invocation *invocation, int count, char **arguments,
                                      int *at, struct error *error)
{
    const char *argument = strcmp(arguments[*at], "-h") == 0 ? "--help" : arguments[*at];
    const struct bytes name = bytes_of(argument, strcspn(argument, "="));
    const struct option *option = OPTIONS;
    while (option->name != NULL && !bytes_equal(name, bytes_of_text(option->name))) {
        option++;
    }
    if ((option->bit & (invocation->subcommand->options | TOOL_HELP)) == 0) {
        return error_set(error, MINIKV_INVALID_ARGUMENT, "%s has no option %.*s",
                         invocation->subcommand->name, (int)name.size, argument);
    }
    invocation->options |= option->bit;
    const char *value = argument[name.size] == '=' ? argument + name.size + 1 : NULL;
    const bool takes_value = option->value[0] != '\0';
    if (takes_value && value == NULL && *at + 1 < count) {
        value = arguments[++*at];
    }
    if (takes_value != (value != NULL)) {
        return error_set(error, MINIKV_INVALID_ARGUMENT, "%s takes %s value", option->name,
                         takes_value ? "a" : "no");
    }
    return value == NULL || take_value(invocation, option->bit, value, error) == MINIKV_OK
               ? MINIKV_OK
               : error_wrap(error, "%s", option->name);
}

static enum minikv_status take_arguments(struct invocation *invocation, int count, char **arguments,
                                         struct error *error)
{
    const struct subcommand *subcommand = invocation->subcommand;
    struct bytes wanted = bytes_of_text(subcommand->operands);
    bool operands_fit = true;
    bool options_ended = false;
    for (int at = 1; at < count; at++) {
        const char *argument = arguments[at];
        struct bytes role;
        if (!options_ended && strcmp(argument, "--") == 0) {
            options_ended = true;
        } else if (!options_ended && argument[0] == '-' && argument[1] != '\0') {
            if (take_option(invocation, count, arguments, &at, error) != MINIKV_OK) {
                return error->status;
            }
        } else if (argument[0] == '\0' || !text_next_part(&wanted, ' ', &role)) {
            operands_fit = false;
        } else if (text_is_word(role, "dir")) {
            invocation->store.folder.path = argument;
        } else {
            invocation->file = argument;
        }
    }
    if ((operands_fit && wanted.size == 0) || tool_has(invocation, TOOL_HELP)) {
        return MINIKV_OK;
    }
    return error_set(error, MINIKV_INVALID_ARGUMENT, "%s takes %s", subcommand->name,
                     subcommand->operands);
}

enum minikv_status tool_parse(int count, char **arguments, struct invocation *invocation,
                              struct error *error)
{
    *invocation = (struct invocation){.store = store_default_options(), .out = stdout};
    if (count < 1) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "no command given; see minikv-tool --help");
    }
    const char *name = arguments[0];
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        invocation->options = TOOL_HELP;
        name = count > 1 ? arguments[1] : "";
    }
    for (const struct subcommand *row = tool_subcommands(); row->name != NULL; row++) {
        if (strcmp(name, row->name) == 0) {
            invocation->subcommand = row;
        }
    }
    if (tool_has(invocation, TOOL_HELP)) {
        return MINIKV_OK;
    }
    if (invocation->subcommand == NULL) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "'%s' is not a command; see minikv-tool --help", name);
    }
    if (take_arguments(invocation, count, arguments, error) != MINIKV_OK) {
        return error_set(error, error->status, "%s; see minikv-tool %s --help", error->message,
                         name);
    }
    return MINIKV_OK;
}

static void print_row(FILE *out, int width, const char *name, const char *value, const char *help)
{
    (void)fprintf(out, "  %s %-*s %s\n", name, width - (int)strlen(name), value, help);
}

void tool_print_help(const struct subcommand *subcommand, FILE *out)
{
    if (subcommand == NULL) {
        (void)fputs("Usage: minikv-tool COMMAND [OPTION ...] OPERAND ...\n"
                    "       minikv-tool [COMMAND] --help | --version\n\n"
                    "Works on a MiniKV data folder, DIR, while no server has it open.\n\n",
                    out);
        for (const struct subcommand *row = tool_subcommands(); row->name != NULL; row++) {
            print_row(out, 20, row->name, row->operands, row->summary);
        }
        (void)fputs("\nThe exit status is 0 for success, 1 for damaged data files, and 2 for any "
                    "other failure.\n",
                    out);
        return;
    }
    (void)fprintf(out, "Usage: minikv-tool %s [OPTION ...] %s\n\n%s.\n%s\n\n", subcommand->name,
                  subcommand->operands, subcommand->summary, subcommand->details);
    for (const struct option *option = OPTIONS; option->name != NULL; option++) {
        if ((option->bit & (subcommand->options | TOOL_HELP)) != 0) {
            print_row(out, 26, option->name, option->value, option->help);
        }
    }
}
