#include "server/commands/table.h"

#include <assert.h>
#include <pthread.h>
#include <stdio.h>

#include "server/commands/call.h"
#include "server/commands/families.h"

/* In the order of the reference. */
static const struct family *const families[] = {
    &string_family,      &substring_family,
    &counter_family,     &bit_family,
    &hash_family,        &key_family,
    &expire_family,      &scan_family,
    &ordered_family,     &typed_family,
    &document_family,    &database_family,
    &transaction_family, &script_family,
    &pubsub_family,      &handshake_family,
    &client_family,      &persistence_family,
    &config_family,      &info_family,
    &slowlog_family,     &diagnostics_family,
    &command_family,     &shutdown_family,
    &cluster_family,     NULL,
};

enum {
    BUCKET_BITS = 10,
    BUCKETS = 1 << BUCKET_BITS,
};

static_assert(BUCKETS >= 2 * TABLE_LIMIT, "probes must stay short, and end");

/* Written once, by build. */
static struct table_row rows[TABLE_LIMIT];
static size_t row_count;
static const struct table_row *buckets[BUCKETS];

/* Folding sets one bit in every byte, which suits letters and does no harm to the rest. */
static size_t first_bucket(struct bytes name)
{
    uint32_t hash = 0;
    for (size_t i = 0; i < name.size; i++) {
        hash = hash * 31 + (name.data[i] | 0x20U);
    }
    return (hash * 2654435769U) >> (32 - BUCKET_BITS);
}

static struct table_row *add_row(const struct family *family, const struct table_row *parent,
                                 const struct command *command)
{
    assert(row_count < TABLE_LIMIT);
    struct table_row *row = &rows[row_count];
    *row = (struct table_row){
        .command = *command, .family = family, .parent = parent, .index = row_count};
    (void)snprintf(row->full_name, sizeof row->full_name, "%s%s%s",
                   parent != NULL ? parent->command.name : "", parent != NULL ? "|" : "",
                   command->name);
    row_count++;
    return row;
}

static void add_command(const struct family *family, const struct command *command)
{
    assert(table_find(bytes_of_text(command->name)) == NULL);
    struct table_row *row = add_row(family, NULL, command);
    size_t bucket = first_bucket(bytes_of_text(command->name));
    while (buckets[bucket] != NULL) {
        bucket = (bucket + 1) % BUCKETS;
    }
    buckets[bucket] = row;

    for (const struct command *sub = command->subcommands; sub != NULL && sub->name != NULL;
         sub++) {
        add_row(family, row, sub);
        row->subcommand_count++;
    }
}

static void build(void)
{
    for (const struct family *const *family = families; *family != NULL; family++) {
        for (const struct command *command = (*family)->commands; command->name != NULL;
             command++) {
            add_command(*family, command);
        }
    }
}

void table_prepare(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build);
}

size_t table_size(void)
{
    return row_count;
}

const struct table_row *table_row(size_t index)
{
    assert(index < row_count);
    return &rows[index];
}

const struct table_row *table_find(struct bytes name)
{
    if (name.size >= TABLE_NAME_SIZE) {
        return NULL;
    }
    size_t bucket = first_bucket(name);
    while (buckets[bucket] != NULL && !argument_is(name, buckets[bucket]->command.name)) {
        bucket = (bucket + 1) % BUCKETS;
    }
    return buckets[bucket];
}

const struct table_row *table_find_subcommand(const struct table_row *parent, struct bytes name)
{
    for (size_t i = 1; i <= parent->subcommand_count; i++) {
        if (argument_is(name, parent[i].command.name)) {
            return &parent[i];
        }
    }
    return NULL;
}
