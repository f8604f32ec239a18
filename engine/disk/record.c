/* | tag | [database] | [type] | [deadline] | [source] | [offset] | [key] | [other] | [value] |
 *
 * The tag holds the kind, and says which of the first three follow: each is left out when it is
 * zero. The kind decides the rest. */
#include "engine/disk/record.h"

#include "engine/base/limits.h"
#include "engine/base/varint.h"

enum {
    KIND_MASK = 0x0f,

    /* The first three are also bits of the tag. */
    HAS_DATABASE = 0x10,
    HAS_TYPE = 0x20,
    HAS_DEADLINE = 0x40,
    HAS_SOURCE = 0x100,
    HAS_OFFSET = 0x200,
    HAS_KEY = 0x400,
    HAS_OTHER = 0x800,
    HAS_VALUE = 0x1000,

    OVERHEAD_LIMIT = 1 + 7 * VARINT_SIZE_LIMIT,
};

static const uint32_t FIELDS[KIND_MASK + 1] = {
    [RECORD_SET] = HAS_DATABASE | HAS_TYPE | HAS_DEADLINE | HAS_KEY | HAS_VALUE,
    [RECORD_DELETE] = HAS_DATABASE | HAS_KEY,
    [RECORD_DEADLINE] = HAS_DATABASE | HAS_DEADLINE | HAS_KEY,
    [RECORD_WRITE_AT] = HAS_DATABASE | HAS_TYPE | HAS_OFFSET | HAS_KEY | HAS_VALUE,
    [RECORD_COPY] = HAS_DATABASE | HAS_SOURCE | HAS_KEY | HAS_OTHER,
    [RECORD_FLUSH] = HAS_DATABASE,
    [RECORD_MEMBER_SET] = HAS_DATABASE | HAS_TYPE | HAS_KEY | HAS_OTHER | HAS_VALUE,
    [RECORD_MEMBER_DELETE] = HAS_DATABASE | HAS_KEY | HAS_OTHER,
};

static const uint32_t OPTIONAL_FIELDS = HAS_DATABASE | HAS_TYPE | HAS_DEADLINE;

static inline uint8_t *put_number(uint8_t *out, uint32_t present, uint64_t number)
{
    return present != 0 ? varint_put(out, number) : out;
}

static inline uint8_t *put_bytes(uint8_t *out, uint32_t present, struct bytes bytes)
{
    return present != 0 ? bytes_copy(varint_put(out, bytes.size), bytes) : out;
}

bool record_encode(struct buffer *out, const struct record *record)
{
    if (!buffer_reserve(out, OVERHEAD_LIMIT + record->key.size + record->other.size +
                                 record->value.size)) {
        return false;
    }
    const uint32_t zeros = (record->database == 0 ? HAS_DATABASE : 0U) |
                           (record->type == MINIKV_TYPE_BLOB ? HAS_TYPE : 0U) |
                           (record->deadline_ms == NO_DEADLINE ? HAS_DEADLINE : 0U);
    const uint32_t fields = FIELDS[record->kind & KIND_MASK] & ~zeros;
    uint8_t *end = out->data + out->size;
    *end++ = (uint8_t)(record->kind | (fields & OPTIONAL_FIELDS));
    end = put_number(end, fields & HAS_DATABASE, record->database);
    end = put_number(end, fields & HAS_TYPE, record->type);
    end = put_number(end, fields & HAS_DEADLINE, (uint64_t)record->deadline_ms);
    end = put_number(end, fields & HAS_SOURCE, record->source_database);
    end = put_number(end, fields & HAS_OFFSET, record->offset);
    end = put_bytes(end, fields & HAS_KEY, record->key);
    end = put_bytes(end, fields & HAS_OTHER, record->other);
    end = put_bytes(end, fields & HAS_VALUE, record->value);
    out->size = (size_t)(end - out->data);
    return true;
}

static inline bool take_number(struct bytes *in, uint32_t present, uint64_t limit, uint64_t *number)
{
    return present == 0 || (varint_take(in, number) && *number <= limit);
}

static inline bool take_bytes(struct bytes *in, uint32_t present, uint64_t limit, struct bytes *out)
{
    uint64_t size = 0;
    if (!take_number(in, present, limit, &size) || size > in->size) {
        return false;
    }
    *out = bytes_of(in->data, size);
    *in = bytes_of(in->data + size, in->size - size);
    return true;
}

bool record_decode(struct bytes *in, struct record *record)
{
    if (in->size == 0) {
        return false;
    }
    const uint32_t kind = in->data[0] & KIND_MASK;
    const uint32_t announced = in->data[0] ^ kind;
    if (FIELDS[kind] == 0 || (announced & ~FIELDS[kind]) != 0) {
        return false;
    }
    const uint32_t fields = (FIELDS[kind] & ~OPTIONAL_FIELDS) | announced;
    const uint64_t other_limit = kind == RECORD_COPY ? KEY_SIZE_LIMIT : VALUE_SIZE_LIMIT;
    struct bytes rest = bytes_of(in->data + 1, in->size - 1);
    uint64_t database = 0;
    uint64_t type = 0;
    uint64_t deadline_ms = 0;
    uint64_t source = 0;
    uint64_t offset = 0;
    if (!take_number(&rest, fields & HAS_DATABASE, DATABASES - 1, &database) ||
        !take_number(&rest, fields & HAS_TYPE, MINIKV_TYPE_HASH, &type) ||
        !take_number(&rest, fields & HAS_DEADLINE, UINT64_MAX, &deadline_ms) ||
        !take_number(&rest, fields & HAS_SOURCE, DATABASES - 1, &source) ||
        !take_number(&rest, fields & HAS_OFFSET, VALUE_SIZE_LIMIT, &offset) ||
        !take_bytes(&rest, fields & HAS_KEY, KEY_SIZE_LIMIT, &record->key) ||
        !take_bytes(&rest, fields & HAS_OTHER, other_limit, &record->other) ||
        !take_bytes(&rest, fields & HAS_VALUE, VALUE_SIZE_LIMIT - offset, &record->value)) {
        return false;
    }
    record->kind = (enum record_kind)kind;
    record->type = (enum minikv_type)type;
    record->database = (uint8_t)database;
    record->source_database = (uint8_t)source;
    record->offset = (uint32_t)offset;
    record->deadline_ms = (int64_t)deadline_ms;
    *in = rest;
    return true;
}
