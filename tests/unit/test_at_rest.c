/* Compression and encryption of the files. */
#include "engine/base/checksum.h"
#include "engine/base/little_endian.h"
#include "engine/disk/frame.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"
#include "tests/unit/folder_fixture.h"

#define HEX_KEY "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
#define SECRET "attack at dawn. "

enum {
    FIRST_GROUP = DATA_FILE_HEADER_SIZE + FRAME_HEADER_SIZE + CIPHER_SEAL_SIZE + 8,
};

static struct bytes prose(void)
{
    static uint8_t text[512 * (sizeof SECRET - 1)];
    for (size_t i = 0; i < sizeof text; i++) {
        text[i] = SECRET[i % (sizeof SECRET - 1)];
    }
    return bytes_of(text, sizeof text);
}

static void use_key(struct fixture *f, struct bytes content)
{
    f->options.encryption_key_file = test_format("%s/key", scratch_folder());
    scratch_write(f->options.encryption_key_file, content);
}

/* Closed, with prose under A in a snapshot and under b in the log. Returns a backup's name. */
static const char *fill(struct fixture *f)
{
    fixture_open(f, "");
    fixture_switch(f);
    fixture_snapshot(f, SNAPSHOT_COMPACTION, "A", prose());
    ck_assert_int_eq(fixture_try_append(f, "b", prose(), false), MINIKV_OK);
    const char *backup = fixture_snapshot(f, SNAPSHOT_BACKUP, "A", prose());
    fixture_close(f);
    return backup;
}

TEST_LOOP(each_form_of_file_is_as_small_and_as_secret_as_asked, 4)
{
    const bool encrypt = _i >= 2;
    struct fixture *f = fixture_create();
    f->options.compress = _i % 2 == 1;
    if (encrypt) {
        use_key(f, LITERAL(HEX_KEY));
    }
    const char *names[] = {fill(f), SNAPSHOT_1, SEGMENT_2};
    for (size_t i = 0; i < TEST_COUNT(names); i++) {
        const struct bytes file = fixture_read(f, names[i]);
        ck_assert_int_eq(file.size < prose().size / 10, f->options.compress);
        ck_assert_int_eq(memmem(file.data, file.size, SECRET, sizeof SECRET - 1) == NULL, encrypt);
    }
    f->options.compress = !f->options.compress;
    fixture_open(f, "Ab");
    ck_assert_int_eq(fixture_try_append(f, "c", prose(), false), MINIKV_OK);
    fixture_close(f);
    fixture_open(f, "Abc");
    for (size_t i = 0; i < 3; i++) {
        assert_bytes_equal(bytes_of(f->values.data + i * prose().size, prose().size), prose());
    }
}

TEST(what_does_not_compress_is_stored_as_it_is)
{
    uint8_t noise[5000];
    struct rng rng = rng_for_test();
    rng_fill(&rng, noise, sizeof noise);
    struct fixture *f = fixture_create();
    f->options.compress = true;
    fixture_open(f, "");
    ck_assert_int_eq(fixture_try_append(f, "a", bytes_of(noise, sizeof noise), false), MINIKV_OK);
    const struct bytes log = fixture_read(f, SEGMENT_1);
    assert_bytes_equal(bytes_of(log.data + log.size - sizeof noise, sizeof noise),
                       bytes_of(noise, sizeof noise));
    fixture_close(f);
    fixture_open(f, "a");
}

TEST(a_wrong_or_missing_key_is_not_taken_for_damage)
{
    struct fixture *f = fixture_create();
    use_key(f, LITERAL(HEX_KEY));
    fill(f);
    f->options.truncate_damage = true;
    use_key(f, LITERAL("thirty-two bytes of another key."));
    fixture_expect_refusal(f, MINIKV_WRONG_KEY, "a different key");
    use_key(f, LITERAL("hunter2\n"));
    fixture_expect_refusal(f, MINIKV_WRONG_KEY, "neither 32 raw bytes nor 64 hex digits");
    scratch_remove(f->options.encryption_key_file);
    fixture_expect_refusal(f, MINIKV_WRONG_KEY, "No such file");
    f->options.encryption_key_file = NULL;
    fixture_expect_refusal(f, MINIKV_WRONG_KEY, "no encryption key file is given");
}

TEST(damage_is_not_taken_for_a_wrong_key)
{
    struct fixture *f = fixture_create();
    use_key(f, LITERAL(HEX_KEY));
    fill(f);
    for (size_t offset = 0; offset < DATA_FILE_HEADER_SIZE; offset++) {
        fixture_flip(f, "MANIFEST", offset);
        ck_assert_int_eq(fixture_try_open(f), MINIKV_CORRUPT);
        fixture_flip(f, "MANIFEST", offset);
    }
}

TEST(a_key_for_a_plain_store_points_to_rekey)
{
    struct fixture *f = fixture_create();
    fill(f);
    use_key(f, LITERAL(HEX_KEY));
    fixture_expect_refusal(f, MINIKV_WRONG_KEY, "minikv-tool rekey");
}

TEST(a_nonce_is_not_used_again_after_a_cut)
{
    struct fixture *f = fixture_create();
    use_key(f, LITERAL(HEX_KEY));
    uint8_t nonces[4][CIPHER_NONCE_SIZE];
    for (size_t round = 0; round < TEST_COUNT(nonces); round++) {
        fixture_open(f, "");
        fixture_append(f, "a", false);
        fixture_kill(f);
        const uint8_t *log = fixture_read(f, SEGMENT_1).data;
        memcpy(nonces[round], log + FIRST_GROUP + FRAME_HEADER_SIZE, CIPHER_NONCE_SIZE);
        const uint8_t *of_start = log + DATA_FILE_HEADER_SIZE + FRAME_HEADER_SIZE;
        ck_assert_mem_ne(nonces[round], of_start, CIPHER_NONCE_SIZE);
        for (size_t earlier = 0; earlier < round; earlier++) {
            ck_assert_mem_ne(nonces[round], nonces[earlier], CIPHER_NONCE_SIZE);
        }
        fixture_cut(f, SEGMENT_1, FIRST_GROUP);
    }
}

TEST(a_changed_frame_is_refused_even_with_its_checksums_mended)
{
    struct fixture *f = fixture_create();
    use_key(f, LITERAL(HEX_KEY));
    fixture_open(f, "");
    fixture_append(f, "a", false);
    fixture_kill(f);
    struct buffer log = {0};
    ck_assert(buffer_assign(&log, fixture_read(f, SEGMENT_1)));
    log.data[log.size - 1] ^= 1;

    /* The checksums, as docs/formats.md defines them. */
    const uint8_t *identity = log.data + 52;
    uint8_t *frame = log.data + FIRST_GROUP;
    uint8_t offset[8];
    little_endian_put64(offset, FIRST_GROUP);
    const struct bytes payload = bytes_of(frame + 32, log.size - FIRST_GROUP - 32);
    little_endian_put32(frame + 24, checksum_extend(little_endian_get32(identity + 4), payload));
    const uint32_t salt = checksum_extend(little_endian_get32(identity), bytes_of(offset, 8));
    little_endian_put32(frame + 28, checksum_extend(salt, bytes_of(frame, 28)));
    scratch_write(fixture_path(f, SEGMENT_1), buffer_bytes(&log));
    buffer_free(&log);
    fixture_expect_refusal(f, MINIKV_CORRUPT, "fails authentication");
}

TEST(a_key_is_read_however_it_was_saved)
{
    struct cipher_key wanted;
    for (size_t i = 0; i < CIPHER_KEY_SIZE; i++) {
        wanted.bytes[i] = (uint8_t)i;
    }
    uint8_t utf16[2 + 2 * sizeof HEX_KEY] = {0xff, 0xfe};
    for (size_t i = 0; i < sizeof HEX_KEY; i++) {
        utf16[2 + 2 * i] = (HEX_KEY "\n")[i];
    }
    const struct bytes forms[] = {
        bytes_of(wanted.bytes, CIPHER_KEY_SIZE),
        LITERAL(HEX_KEY),
        LITERAL(HEX_KEY "\n"),
        LITERAL("\xef\xbb\xbf  " HEX_KEY " \r\n\r\n"),
        LITERAL("000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D\n1E1F\n"),
        bytes_of(utf16, sizeof utf16),
    };
    for (size_t i = 0; i < TEST_COUNT(forms); i++) {
        struct cipher_key key;
        ck_assert_msg(cipher_key_parse(forms[i], &key), "form %zu", i);
        ck_assert_mem_eq(key.bytes, wanted.bytes, CIPHER_KEY_SIZE);
    }
}

TEST(what_is_not_a_key_is_refused)
{
    const struct bytes forms[] = {LITERAL(""), bytes_of(HEX_KEY, 63), LITERAL(HEX_KEY "0"),
                                  LITERAL("key=" HEX_KEY),
                                  LITERAL("thirty-two bytes, then a newline\n")};
    for (size_t i = 0; i < TEST_COUNT(forms); i++) {
        struct cipher_key key;
        ck_assert_msg(!cipher_key_parse(forms[i], &key), "form %zu", i);
    }
}
