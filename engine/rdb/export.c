#include "engine/rdb/export.h"

#include <errno.h>
#include <lzf.h>

#include "engine/base/little_endian.h"
#include "engine/index/members.h"
#include "engine/rdb/format.h"

enum {
    SMALLEST_COMPRESSED = 64,
    COMPRESSION_OVERHEAD = 8, /* a mark and a second length, and then some gain */
};

struct exporting {
    FILE *out;
    struct rdb_export_tally *tally;
    uint64_t checksum;
    uint8_t database; /* Redis starts in 0 as well */
    struct buffer value;
    struct buffer packed;
};

static void put(struct exporting *exporting, struct bytes data)
{
    exporting->checksum = rdb_checksum_extend(exporting->checksum, data);
    if (data.size > 0) {
        (void)fwrite(data.data, 1, data.size, exporting->out);
    }
}

static void put_byte(struct exporting *exporting, uint8_t byte)
{
    put(exporting, bytes_of(&byte, 1));
}

static void put_little_endian(struct exporting *exporting, uint64_t number)
{
    uint8_t raw[sizeof number];
    little_endian_put64(raw, number);
    put(exporting, bytes_of(raw, sizeof raw));
}

static void put_length(struct exporting *exporting, uint64_t length)
{
    const uint64_t big_endian = htobe64(length);
    size_t size = 0;
    if (length < RDB_LENGTH_14_BITS) {
        size = 1;
    } else if (length >> 14 == 0) {
        put_byte(exporting, (uint8_t)(RDB_LENGTH_14_BITS | length >> 8));
        size = 1;
    } else {
        put_byte(exporting, length <= UINT32_MAX ? RDB_LENGTH_32_BITS : RDB_LENGTH_64_BITS);
        size = length <= UINT32_MAX ? 4 : 8;
    }
    put(exporting, bytes_of((const uint8_t *)&big_endian + sizeof big_endian - size, size));
}

/* Without the memory to compress it, a string is stored as it is. */
static void put_string(struct exporting *exporting, struct bytes text)
{
    struct buffer *packed = &exporting->packed;
    const unsigned packed_size =
        text.size >= SMALLEST_COMPRESSED && buffer_reserve(packed, text.size)
            ? lzf_compress(text.data, (unsigned)text.size, packed->data,
                           (unsigned)text.size - COMPRESSION_OVERHEAD)
            : 0;
    if (packed_size > 0) {
        put_byte(exporting, RDB_STRING_LZF);
        put_length(exporting, packed_size);
    }
    put_length(exporting, text.size);
    put(exporting, packed_size > 0 ? bytes_of(packed->data, packed_size) : text);
}

static void put_fields(struct exporting *exporting, const struct members *members)
{
    put_length(exporting, members_count(members));
    struct members_cursor cursor = {.members = members};
    for (struct member member; members_next(&cursor, &member);) {
        put_string(exporting, member.name);
        put_string(exporting, member.value);
    }
}

static enum minikv_status put_entry(void *context, uint8_t database, const struct entry *entry,
                                    struct error *error)
{
    struct exporting *exporting = context;
    if (database == DATABASE_DOCUMENTS) {
        exporting->tally->documents_left_out++;
        return MINIKV_OK;
    }
    if (database != exporting->database) {
        exporting->database = database;
        put_byte(exporting, RDB_DATABASE);
        put_length(exporting, database);
    }
    if (entry_deadline_ms(entry) != NO_DEADLINE) {
        put_byte(exporting, RDB_DEADLINE_MS);
        put_little_endian(exporting, (uint64_t)entry_deadline_ms(entry));
    }
    put_byte(exporting, entry_is_string(entry) ? RDB_STRING : RDB_HASH);
    put_string(exporting, entry_key(entry));
    struct bytes value;
    if (!entry_is_string(entry)) {
        put_fields(exporting, entry_members(entry));
    } else if (image_whole_value(entry, &exporting->value, &value)) {
        put_string(exporting, value);
        exporting->tally->types_dropped += entry_type(entry) != MINIKV_TYPE_BLOB;
    } else {
        return error_no_memory(error);
    }
    exporting->tally->keys++;
    return ferror(exporting->out) == 0 ? MINIKV_OK : error_system(error, errno, "cannot write");
}

enum minikv_status rdb_export(struct image *image, FILE *out, struct rdb_export_tally *tally,
                              struct error *error)
{
    *tally = (struct rdb_export_tally){0};
    struct exporting exporting = {.out = out, .tally = tally};
    put(&exporting, bytes_of_text(RDB_MAGIC "0009"));
    const enum minikv_status status =
        image_visit(image, bytes_of(NULL, 0), put_entry, &exporting, error);
    if (status == MINIKV_OK) {
        put_byte(&exporting, RDB_END);
        put_little_endian(&exporting, exporting.checksum);
    }
    buffer_free(&exporting.value);
    buffer_free(&exporting.packed);
    return status;
}
