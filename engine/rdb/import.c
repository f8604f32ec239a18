#include "engine/rdb/import.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/base/number.h"
#include "engine/rdb/format.h"
#include "engine/rdb/packed.h"
#include "engine/rdb/skip.h"

enum {
    VERSION_DIGITS = 4,
    ITEMS_PER_REPORT = 64 * 1024,
};

static const enum rdb_cause NO_CAUSE = RDB_CAUSES;

static const struct {
    const char *name;
    const char *words;
} CAUSES[RDB_CAUSES] = {
    [RDB_CAUSE_LIST] = {"lists", "lists"},
    [RDB_CAUSE_SET] = {"sets", "sets"},
    [RDB_CAUSE_SORTED_SET] = {"sorted_sets", "sorted sets"},
    [RDB_CAUSE_STREAM] = {"streams", "streams"},
    [RDB_CAUSE_MODULE] = {"module_values", "module values"},
    [RDB_CAUSE_FIELD_DEADLINE] = {"field_deadlines", "hashes with expiring fields"},
    [RDB_CAUSE_KEY_SIZE] = {"keys_too_large", "keys over max-key-size"},
    [RDB_CAUSE_VALUE_SIZE] = {"values_too_large", "values over max-value-size"},
    [RDB_CAUSE_DATABASE] = {"databases_too_high", "keys in databases above 15"},
    [RDB_CAUSE_FUNCTIONS] = {"function_libraries", "function libraries"},
};

struct importing {
    struct rdb_input input;
    struct rdb_limits limits;
    struct image *image;
    struct rdb_tally *tally;
    uint64_t database;

    /* The key being read. Its records wait, since its last field may yet rule it out. */
    struct bytes key;
    bool has_deadline;
    int64_t deadline_ms;
    enum rdb_cause cause;
    struct buffer records;

    struct buffer key_space, name_space, value_space, pack_space, time_space;
};

static void rule_out_if(struct importing *importing, bool condition, enum rdb_cause cause)
{
    if (condition && importing->cause == NO_CAUSE) {
        importing->cause = cause;
    }
}

static void add_record(struct importing *importing, struct record record)
{
    const uint64_t limit = importing->limits.max_value_size;
    rule_out_if(importing, record.value.size > limit || record.other.size > limit,
                RDB_CAUSE_VALUE_SIZE);
    record.database = (uint8_t)importing->database;
    record.key = importing->key;
    if (importing->cause == NO_CAUSE && !record_encode(&importing->records, &record)) {
        importing->input.out_of_memory = true;
        rdb_fail(&importing->input, "out of memory");
    }
}

static void add_field(struct importing *importing, struct bytes name, struct bytes value)
{
    add_record(importing, (struct record){.kind = RECORD_MEMBER_SET,
                                          .type = MINIKV_TYPE_HASH,
                                          .other = name,
                                          .value = value});
}

static struct bytes take_value(struct importing *importing, struct buffer *space)
{
    struct bytes text;
    const bool fits =
        rdb_take_string(&importing->input, importing->limits.max_value_size, space, &text);
    rule_out_if(importing, !fits, RDB_CAUSE_VALUE_SIZE);
    return text;
}

static void read_listed_fields(struct importing *importing, bool timed)
{
    struct rdb_input *input = &importing->input;
    for (uint64_t left = rdb_take_length(input); left > 0 && input->fault == NULL; left--) {
        rule_out_if(importing, timed && rdb_take_length(input) != 0, RDB_CAUSE_FIELD_DEADLINE);
        const struct bytes name = take_value(importing, &importing->name_space);
        add_field(importing, name, take_value(importing, &importing->value_space));
    }
}

static void read_packed_fields(struct importing *importing, enum rdb_packing packing, bool timed)
{
    struct bytes whole;
    (void)rdb_take_string(&importing->input, UINT64_MAX, &importing->pack_space, &whole);
    struct rdb_packed packed = rdb_packed_open(packing, whole);
    while (!rdb_packed_is_over(&packed)) {
        const struct bytes name = rdb_packed_take(&packed, &importing->name_space);
        add_field(importing, name, rdb_packed_take(&packed, &importing->value_space));
        if (timed) {
            const struct bytes deadline = rdb_packed_take(&packed, &importing->time_space);
            rule_out_if(importing, !bytes_equal(deadline, bytes_of_text("0")),
                        RDB_CAUSE_FIELD_DEADLINE);
        }
    }
    importing->input.out_of_memory |= packed.input.out_of_memory;
    rdb_fail(&importing->input, packed.input.fault);
}

static void read_value(struct importing *importing, uint8_t type)
{
    if (type == RDB_TIMED_HASH || type == RDB_TIMED_HASH_LISTPACK) {
        (void)rdb_take(&importing->input, sizeof(int64_t));
    }
    switch (type) {
    case RDB_STRING:
        add_record(importing,
                   (struct record){.kind = RECORD_SET,
                                   .value = take_value(importing, &importing->value_space)});
        break;
    case RDB_HASH:
    case RDB_TIMED_HASH:
    case RDB_TIMED_HASH_DRAFT:
        read_listed_fields(importing, type != RDB_HASH);
        break;
    case RDB_HASH_ZIPMAP:
        read_packed_fields(importing, RDB_ZIPMAP, false);
        break;
    case RDB_HASH_ZIPLIST:
        read_packed_fields(importing, RDB_ZIPLIST, false);
        break;
    case RDB_HASH_LISTPACK:
    case RDB_TIMED_HASH_LISTPACK:
    case RDB_TIMED_HASH_LISTPACK_DRAFT:
        read_packed_fields(importing, RDB_LISTPACK, type != RDB_HASH_LISTPACK);
        break;
    default:
        /* The type comes before any other cause: no setting would help. */
        importing->cause = rdb_skip_value(&importing->input, type);
    }
}

static void count_unsupported(struct rdb_tally *tally, enum rdb_cause cause)
{
    tally->unsupported++;
    tally->causes[cause]++;
}

static enum minikv_status read_key(struct importing *importing, uint8_t type, struct error *error)
{
    importing->cause = NO_CAUSE;
    importing->records.size = 0;
    const bool fits = rdb_take_string(&importing->input, importing->limits.max_key_size,
                                      &importing->key_space, &importing->key);
    rule_out_if(importing, importing->database >= DATABASES_VISIBLE, RDB_CAUSE_DATABASE);
    rule_out_if(importing, !fits, RDB_CAUSE_KEY_SIZE);
    if (type != RDB_STRING) {
        add_record(importing, (struct record){.kind = RECORD_DELETE});
    }
    read_value(importing, type);
    const bool expires = importing->has_deadline;
    importing->has_deadline = false;
    if (expires) {
        add_record(importing,
                   (struct record){.kind = RECORD_DEADLINE, .deadline_ms = importing->deadline_ms});
    }

    struct rdb_tally *tally = importing->tally;
    if (importing->input.fault != NULL) {
        return MINIKV_OK;
    }
    if (expires && importing->deadline_ms < importing->image->now_ms) {
        tally->expired++;
        return MINIKV_OK;
    }
    if (importing->cause != NO_CAUSE) {
        count_unsupported(tally, importing->cause);
        return MINIKV_OK;
    }
    (*(type == RDB_STRING ? &tally->strings : &tally->hashes))++;
    return image_apply_encoded(importing->image, buffer_bytes(&importing->records), error);
}

static enum minikv_status read_item(struct importing *importing, uint8_t code, struct error *error)
{
    struct rdb_input *input = &importing->input;
    switch (code) {
    case RDB_DATABASE:
        importing->database = rdb_take_length(input);
        break;
    case RDB_DEADLINE_MS:
    case RDB_DEADLINE_S:
        importing->has_deadline = true;
        importing->deadline_ms =
            code == RDB_DEADLINE_MS ? rdb_take_signed(input, 8) : rdb_take_signed(input, 4) * 1000;
        break;
    case RDB_PROPERTY:
        rdb_skip_string(input);
        rdb_skip_string(input);
        break;
    case RDB_FUNCTIONS:
        rdb_skip_string(input);
        count_unsupported(importing->tally, RDB_CAUSE_FUNCTIONS);
        break;
    case RDB_MODULE_DATA:
        rdb_skip_module(input);
        break;
    case RDB_FREQUENCY:
        (void)rdb_take_byte(input);
        break;
    case RDB_IDLE_TIME:
        rdb_skip_lengths(input, 1);
        break;
    case RDB_DATABASE_SIZES:
        rdb_skip_lengths(input, 2);
        break;
    case RDB_SLOT_SIZES:
        rdb_skip_lengths(input, 3);
        break;
    default:
        return read_key(importing, code, error);
    }
    return MINIKV_OK;
}

static enum minikv_status read_version(struct rdb_input *input, uint64_t *version,
                                       struct error *error)
{
    if (bytes_has_prefix(input->rest, bytes_of_text("VALKEY"))) {
        return error_set(error, MINIKV_UNSUPPORTED,
                         "this is Valkey's own format; MiniKV reads RDB versions up to %d",
                         RDB_NEWEST_VERSION);
    }
    if (!bytes_equal(rdb_take(input, strlen(RDB_MAGIC)), bytes_of_text(RDB_MAGIC)) ||
        !number_parse_uint64(rdb_take(input, VERSION_DIGITS), version) || *version == 0) {
        return error_set(error, MINIKV_INVALID_VALUE, "this is not a Redis RDB file");
    }
    if (*version > RDB_NEWEST_VERSION) {
        return error_set(error, MINIKV_UNSUPPORTED,
                         "this is RDB version %" PRIu64 ", and MiniKV reads versions up to %d",
                         *version, RDB_NEWEST_VERSION);
    }
    return MINIKV_OK;
}

static void read_ending(struct rdb_input *input, struct bytes content, uint64_t version)
{
    const struct bytes summed = bytes_of(content.data, content.size - input->rest.size);
    const uint64_t stored =
        version >= RDB_FIRST_CHECKSUMMED_VERSION ? rdb_take_unsigned(input, 8) : 0;
    /* Redis writes 0 under "rdbchecksum no". */
    if (stored != 0 && stored != rdb_checksum_extend(0, summed)) {
        rdb_fail(input, "the checksum does not match");
    }
    if (input->rest.size > 0) {
        rdb_fail(input, "more follows the end mark, as it does in an append-only file");
    }
}

static enum minikv_status read_file(struct importing *importing, struct bytes content,
                                    struct error *error)
{
    struct rdb_input *input = &importing->input;
    const struct replay *replay = &importing->image->replay;
    uint64_t version = 0;
    enum minikv_status status = read_version(input, &version, error);
    for (uint64_t items = 1; status == MINIKV_OK && input->fault == NULL; items++) {
        const uint8_t code = rdb_take_byte(input);
        if (code == RDB_END) {
            read_ending(input, content, version);
            break;
        }
        status = read_item(importing, code, error);
        if (items % ITEMS_PER_REPORT == 0) {
            replay->progress(replay->context, content.size - input->rest.size, content.size);
        }
    }
    if (status != MINIKV_OK || input->fault == NULL) {
        return status;
    }
    return input->out_of_memory ? error_no_memory(error)
                                : error_set(error, MINIKV_INVALID_VALUE, "at offset %zu, %s",
                                            content.size - input->rest.size, input->fault);
}

enum minikv_status rdb_import(struct bytes content, struct rdb_limits limits, struct image *image,
                              struct rdb_tally *tally, struct error *error)
{
    assert(limits.max_key_size <= KEY_SIZE_LIMIT && limits.max_value_size <= VALUE_SIZE_LIMIT);
    *tally = (struct rdb_tally){0};
    struct importing importing = {
        .input.rest = content, .limits = limits, .image = image, .tally = tally};
    const enum minikv_status status = read_file(&importing, content, error);
    buffer_free(&importing.records);
    buffer_free(&importing.key_space);
    buffer_free(&importing.name_space);
    buffer_free(&importing.value_space);
    buffer_free(&importing.pack_space);
    buffer_free(&importing.time_space);
    return status;
}

/* Redis replaces its file by renaming, so a mapping of it never shrinks. */
static enum minikv_status map_file(int descriptor, void **data, size_t *size, struct error *error)
{
    struct stat status;
    if (descriptor < 0 || fstat(descriptor, &status) != 0) {
        return error_system(error, errno, "cannot open it");
    }
    if (!S_ISREG(status.st_mode) || status.st_size == 0) {
        return error_set(error, MINIKV_INVALID_VALUE, "this is %s",
                         S_ISREG(status.st_mode) ? "an empty file" : "not a regular file");
    }
    *size = (size_t)status.st_size;
    *data = mmap(NULL, *size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    return *data != MAP_FAILED ? MINIKV_OK : error_system(error, errno, "cannot read it");
}

enum minikv_status rdb_import_file(const char *path, struct rdb_limits limits, struct image *image,
                                   struct rdb_tally *tally, struct error *error)
{
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    void *data = NULL;
    size_t size = 0;
    enum minikv_status status = map_file(descriptor, &data, &size, error);
    if (descriptor >= 0) {
        (void)close(descriptor);
    }
    if (status == MINIKV_OK) {
        (void)madvise(data, size, MADV_SEQUENTIAL);
        status = rdb_import(bytes_of(data, size), limits, image, tally, error);
        (void)munmap(data, size);
    }
    return status == MINIKV_OK ? MINIKV_OK : error_wrap(error, "%s", path);
}

const char *rdb_cause_name(enum rdb_cause cause)
{
    return CAUSES[cause].name;
}

struct rdb_causes_text rdb_describe_causes(const struct rdb_tally *tally)
{
    struct rdb_causes_text causes = {""};
    for (size_t cause = 0; cause < RDB_CAUSES; cause++) {
        const size_t used = strlen(causes.text);
        if (tally->causes[cause] > 0) {
            (void)snprintf(causes.text + used, sizeof causes.text - used, "%s%s: %" PRIu64,
                           used > 0 ? ", " : "", CAUSES[cause].words, tally->causes[cause]);
        }
    }
    return causes;
}
