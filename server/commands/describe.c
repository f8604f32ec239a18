#include "server/commands/describe.h"

#include "engine/base/text.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* redis-cli wants to know since when each command has been there. */
#define FIRST_RELEASE "0.1.0"

static const struct {
    const char *name;
    uint32_t flag;
} FLAGS[] = {
    {"write", COMMAND_WRITE},       {"readonly", COMMAND_READ}, {"denyoom", COMMAND_GROWS},
    {"admin", COMMAND_ADMIN},       {"fast", COMMAND_FAST},     {"no_auth", COMMAND_NO_AUTH},
    {"no_multi", COMMAND_NO_MULTI},
};

/* A command is in a category by its group, by having a flag, or by lacking one. */
static const struct category {
    const char *name;
    const char *group;
    uint32_t with;
    uint32_t without;
} CATEGORIES[] = {
    {"@keyspace", .group = "generic"},
    {"@read", .with = COMMAND_READ},
    {"@write", .with = COMMAND_WRITE},
    {"@hash", .group = "hash"},
    {"@string", .group = "string"},
    {"@bitmap", .group = "bitmap"},
    {"@pubsub", .group = "pubsub"},
    {"@admin", .with = COMMAND_ADMIN},
    {"@fast", .with = COMMAND_FAST},
    {"@slow", .without = COMMAND_FAST},
    {"@dangerous", .with = COMMAND_ADMIN},
    {"@connection", .group = "connection"},
    {"@transaction", .group = "transactions"},
    {"@scripting", .group = "scripting"},
};

static bool belongs(const struct table_row *row, const struct category *category)
{
    const uint32_t flags = row->command.flags;
    return (flags & category->with) != 0 || (~flags & category->without) != 0 ||
           (category->group != NULL && strcmp(category->group, row->family->group) == 0);
}

bool describe_is_in_category(const struct table_row *row, struct bytes name)
{
    for (size_t i = 0; i < COUNT_OF(CATEGORIES); i++) {
        if (text_is_word(name, CATEGORIES[i].name + 1)) {
            return belongs(row, &CATEGORIES[i]);
        }
    }
    return false;
}

static void reply_names(struct reply *reply, const char *const *names, size_t count)
{
    reply_set(reply, count);
    for (size_t i = 0; i < count; i++) {
        reply_status(reply, names[i]);
    }
}

static void reply_flags(struct reply *reply, const struct table_row *row)
{
    const char *names[COUNT_OF(FLAGS)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(FLAGS); i++) {
        if ((row->command.flags & FLAGS[i].flag) != 0) {
            names[count++] = FLAGS[i].name;
        }
    }
    reply_names(reply, names, count);
}

static void reply_categories(struct reply *reply, const struct table_row *row)
{
    const char *names[COUNT_OF(CATEGORIES)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(CATEGORIES); i++) {
        if (belongs(row, &CATEGORIES[i])) {
            names[count++] = CATEGORIES[i].name;
        }
    }
    reply_names(reply, names, count);
}

static void reply_text_field(struct reply *reply, const char *name, const char *text)
{
    reply_text(reply, name);
    reply_text(reply, text);
}

static void reply_integer_field(struct reply *reply, const char *name, int64_t value)
{
    reply_text(reply, name);
    reply_integer(reply, value);
}

/* Opens one of the two steps of finding keys. Its `fields` follow. */
static void begin_key_step(struct reply *reply, const char *name, const char *type, size_t fields)
{
    reply_text(reply, name);
    reply_map(reply, 2);
    reply_text_field(reply, "type", type);
    reply_text(reply, "spec");
    reply_map(reply, fields);
}

static void reply_key_specs(struct reply *reply, const struct command *command)
{
    const struct key_positions keys = command->keys;
    reply_set(reply, keys.first != 0);
    if (keys.first == 0) {
        return;
    }
    const char *access = (command->flags & COMMAND_WRITE) != 0 ? "RW" : "RO";
    reply_map(reply, 3);
    reply_text(reply, "flags");
    reply_names(reply, &access, 1);
    begin_key_step(reply, "begin_search", "index", 1);
    reply_integer_field(reply, "index", keys.first);
    begin_key_step(reply, "find_keys", "range", 3);
    reply_integer_field(reply, "lastkey", keys.last < 0 ? keys.last : keys.last - keys.first);
    reply_integer_field(reply, "keystep", keys.step);
    reply_integer_field(reply, "limit", 0);
}

/* All but the subcommands, which the caller adds after their header. */
static void reply_own_info(struct reply *reply, const struct table_row *row)
{
    reply_array(reply, 10);
    reply_text(reply, row->full_name);
    reply_integer(reply, row->command.arity);
    reply_flags(reply, row);
    reply_integer(reply, row->command.keys.first);
    reply_integer(reply, row->command.keys.last);
    reply_integer(reply, row->command.keys.step);
    reply_categories(reply, row);
    reply_set(reply, 0); /* tips, which are for clusters */
    reply_key_specs(reply, &row->command);
    if (row->subcommand_count == 0) {
        reply_set(reply, 0);
    } else {
        reply_array(reply, row->subcommand_count);
    }
}

void describe_info(struct reply *reply, const struct table_row *row)
{
    for (size_t i = 0; i <= row->subcommand_count; i++) {
        reply_own_info(reply, &row[i]);
    }
}

/* The size of the word or bracketed group that `syntax` starts with. */
static size_t item_size(const char *syntax)
{
    size_t size = 0;
    for (int depth = 0; syntax[size] != '\0' && (syntax[size] != ' ' || depth > 0); size++) {
        depth += (strchr("[<", syntax[size]) != NULL) - (strchr("]>", syntax[size]) != NULL);
    }
    return size;
}

static void reply_argument(struct reply *reply, struct bytes item)
{
    const bool is_optional = item.data[0] == '[';
    const struct bytes name = is_optional ? bytes_of(item.data + 1, item.size - 2) : item;
    reply_map(reply, is_optional ? 3 : 2);
    reply_text(reply, "name");
    reply_bulk(reply, name.data, name.size);
    reply_text_field(reply, "type", "string");
    if (is_optional) {
        const char *flag = "optional";
        reply_text(reply, "flags");
        reply_names(reply, &flag, 1);
    }
}

/* Each item of the syntax is one argument named as it is written, which is all that redis-cli needs
 * to show the syntax again. */
static void reply_arguments(struct reply *reply, const char *syntax)
{
    const struct reply_mark start = reply_here(reply);
    size_t count = 0;
    for (; *syntax != '\0'; count++) {
        const size_t size = item_size(syntax);
        reply_argument(reply, bytes_of(syntax, size));
        syntax += size + strspn(syntax + size, " ");
    }
    reply_array_at(reply, start, count);
}

static void reply_own_docs(struct reply *reply, const struct table_row *row)
{
    const char *syntax = row->command.syntax;
    const bool has_arguments = row->subcommand_count == 0 && syntax != NULL && syntax[0] != '\0';
    reply_map(reply, has_arguments || row->subcommand_count > 0 ? 4 : 3);
    reply_text_field(reply, "summary", row->command.summary);
    reply_text_field(reply, "since", FIRST_RELEASE);
    reply_text_field(reply, "group", row->family->group);
    if (has_arguments) {
        reply_text(reply, "arguments");
        reply_arguments(reply, syntax);
    } else if (row->subcommand_count > 0) {
        reply_text(reply, "subcommands");
        reply_map(reply, row->subcommand_count);
    }
}

void describe_docs(struct reply *reply, const struct table_row *row)
{
    reply_own_docs(reply, row);
    for (size_t i = 1; i <= row->subcommand_count; i++) {
        reply_text(reply, row[i].full_name);
        reply_own_docs(reply, &row[i]);
    }
}
