/* The encodings that files are made of: varints, checksums and records. */
#include "engine/base/checksum.h"
#include "engine/base/limits.h"
#include "engine/base/varint.h"
#include "engine/disk/record.h"
#include "tests/support/test.h"

TEST(a_varint_comes_back_at_every_length)
{
    for (unsigned bits = 1; bits <= 64; bits++) {
        const uint64_t value = UINT64_MAX >> (64 - bits);
        uint8_t space[VARINT_SIZE_LIMIT];
        struct bytes in = bytes_of(space, (size_t)(varint_put(space, value) - space));
        ck_assert_uint_eq(in.size, (bits + 6) / 7);
        uint64_t taken = 0;
        ck_assert(varint_take(&in, &taken));
        ck_assert_uint_eq(taken, value);
        ck_assert_uint_eq(in.size, 0);
    }
}

TEST(a_varint_that_is_cut_short_or_too_large_is_refused)
{
    struct bytes bad[] = {LITERAL(""), LITERAL("\x80"),
                          LITERAL("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x02"),
                          LITERAL("\x80\x80\x80\x80\x80\x80\x80\x80\x80\x80\x00")};
    for (size_t i = 0; i < TEST_COUNT(bad); i++) {
        uint64_t value = 0;
        ck_assert(!varint_take(&bad[i], &value));
    }
}

TEST(the_checksum_is_crc32c_and_can_be_extended)
{
    ck_assert_uint_eq(checksum_extend(0, LITERAL("123456789")), 0xe3069283);
    ck_assert_uint_eq(checksum_extend(checksum_extend(0, LITERAL("1234")), LITERAL("56789")),
                      0xe3069283);
    ck_assert_uint_eq(checksum_extend(7, bytes_of(NULL, 0)), 7);
}

#define TEXT(text)                                \
    {                                             \
        (const uint8_t *)(text), sizeof(text) - 1 \
    }

static const struct {
    struct record record;
    struct bytes encoding;
} CASES[] = {
    {{.kind = RECORD_SET, .key = TEXT("k"), .value = TEXT("vv")}, TEXT("\x01\x01k\x02vv")},
    {{.kind = RECORD_SET}, TEXT("\x01\x00\x00")},
    {{.kind = RECORD_SET,
      .database = 16,
      .type = MINIKV_TYPE_JSON,
      .deadline_ms = 300,
      .key = TEXT("k"),
      .value = TEXT("v")},
     TEXT("\x71\x10\x05\xac\x02\x01k\x01v")},
    {{.kind = RECORD_DELETE, .database = 3, .key = TEXT("k")}, TEXT("\x12\x03\x01k")},
    {{.kind = RECORD_DEADLINE, .deadline_ms = 5, .key = TEXT("k")}, TEXT("\x43\x05\x01k")},
    {{.kind = RECORD_DEADLINE, .key = TEXT("k")}, TEXT("\x03\x01k")},
    {{.kind = RECORD_WRITE_AT, .offset = 9, .key = TEXT("k"), .value = TEXT("v")},
     TEXT("\x04\x09\x01k\x01v")},
    {{.kind = RECORD_COPY, .source_database = 2, .key = TEXT("k"), .other = TEXT("s")},
     TEXT("\x05\x02\x01k\x01s")},
    {{.kind = RECORD_FLUSH, .database = 1}, TEXT("\x16\x01")},
    {{.kind = RECORD_MEMBER_SET,
      .type = MINIKV_TYPE_HASH,
      .key = TEXT("k"),
      .other = TEXT("m"),
      .value = TEXT("v")},
     TEXT("\x27\x06\x01k\x01m\x01v")},
    {{.kind = RECORD_MEMBER_DELETE, .key = TEXT("k"), .other = TEXT("m")}, TEXT("\x08\x01k\x01m")},
};

TEST_LOOP(a_record_has_the_documented_encoding, TEST_COUNT(CASES))
{
    const struct record *given = &CASES[_i].record;
    struct buffer out = {0};
    ck_assert(record_encode(&out, given));
    assert_bytes_equal(buffer_bytes(&out), CASES[_i].encoding);
    buffer_free(&out);

    struct bytes in = CASES[_i].encoding;
    struct record taken;
    memset(&taken, 0xee, sizeof taken);
    ck_assert(record_decode(&in, &taken));
    ck_assert_uint_eq(in.size, 0);
    ck_assert_int_eq(taken.kind, given->kind);
    ck_assert_int_eq(taken.type, given->type);
    ck_assert_int_eq(taken.database, given->database);
    ck_assert_int_eq(taken.source_database, given->source_database);
    ck_assert_uint_eq(taken.offset, given->offset);
    ck_assert_int_eq(taken.deadline_ms, given->deadline_ms);
    assert_bytes_equal(taken.key, given->key);
    assert_bytes_equal(taken.other, given->other);
    assert_bytes_equal(taken.value, given->value);

    for (size_t size = 0; size < CASES[_i].encoding.size; size++) {
        in = bytes_of(CASES[_i].encoding.data, size);
        ck_assert(!record_decode(&in, &taken));
    }
}

TEST(a_malformed_record_is_refused)
{
    struct bytes bad[] = {
        LITERAL("\x00\x00\x00"),                       /* no such kind */
        LITERAL("\x09\x00\x00"),                       /* nor this */
        LITERAL("\x81\x00\x00"),                       /* the spare bit */
        LITERAL("\x42\x05\x01k"),                      /* a deadline on a delete */
        LITERAL("\x11\x11\x00\x00"),                   /* database 17 */
        LITERAL("\x21\x07\x00\x00"),                   /* type 7 */
        LITERAL("\x05\x11\x00\x00"),                   /* source database 17 */
        LITERAL("\x04\x80\x80\x80\x80\x02\x01k\x01v"), /* a byte past the largest value */
    };
    for (size_t i = 0; i < TEST_COUNT(bad); i++) {
        struct record record;
        ck_assert_msg(!record_decode(&bad[i], &record), "case %zu", i);
    }
}

TEST_LOOP(a_key_may_be_as_long_as_the_limit_and_no_longer, 2)
{
    static const uint8_t key[KEY_SIZE_LIMIT + 1];
    struct record record = {.kind = RECORD_DELETE, .key = bytes_of(key, KEY_SIZE_LIMIT + _i)};
    struct buffer out = {0};
    ck_assert(record_encode(&out, &record));
    struct bytes in = buffer_bytes(&out);
    ck_assert_int_eq(record_decode(&in, &record), _i == 0);
    buffer_free(&out);
}
