/* KEYS, RANGE, PREFIX, KEYCOUNT and DELPREFIX. */
#include "tests/integration/numbered_keys.h"
#include "tests/support/random.h"
#include "tests/support/wire.h"

static struct test_client *start_with_fruit(void)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "MSET pear 4 apple 1 plum 5 apricot 2 fig 3");
    return client;
}

TEST(range_honours_its_bounds_limit_and_direction)
{
    struct test_client *client = start_with_fruit();
    EXPECT(client, "[apple, 1, apricot, 2, fig, 3, pear, 4, plum, 5]", "RANGE - +");
    EXPECT(client, "[fig, 3, pear, 4]", "RANGE [fig [pear");
    EXPECT(client, "[pear]", "RANGE (fig (plum KEYSONLY");
    EXPECT(client, "[plum, 5, pear, 4]", "range - + rev limit 2");
    EXPECT(client, "[fig, apricot]", "RANGE (apple [fig KEYSONLY REV");
    EXPECT(client, "[]", "RANGE - + LIMIT 0");
    EXPECT(client, "[]", "RANGE [z [a");
    EXPECT(client, "[]", "RANGE + -");
}

TEST(prefix_pages_with_after_and_limit)
{
    struct test_client *client = start_with_fruit();
    EXPECT(client, "[apple, 1, apricot, 2]", "PREFIX ap");
    EXPECT(client, "[pear, 4]", "PREFIX p LIMIT 1");
    EXPECT(client, "[plum]", "PREFIX p AFTER pear KEYSONLY");
    EXPECT(client, "[pear, plum]", "PREFIX p AFTER a KEYSONLY");
    EXPECT(client, "[]", "PREFIX a AFTER z");
    EXPECT(client, "[]", "PREFIX a*");
    EXPECT(client, "[apple, apricot]", "PREFIX %s KEYSONLY LIMIT 2", "");
}

TEST(malformed_requests_are_refused)
{
    struct test_client *client = start_with_fruit();
    EXPECT_ERROR(client, "min or max not valid", "RANGE a [b");
    EXPECT_ERROR(client, "min or max not valid", "RANGE - %s", "");
    EXPECT_ERROR(client, "syntax error", "RANGE - + LIMIT");
    EXPECT_ERROR(client, "syntax error", "RANGE - + AFTER a");
    EXPECT_ERROR(client, "not an integer", "RANGE - + LIMIT few");
    EXPECT_ERROR(client, "negative", "PREFIX a LIMIT -1");
    EXPECT_ERROR(client, "syntax error", "PREFIX a REV");
    EXPECT_ERROR(client, "syntax error", "PREFIX a AFTER");
    EXPECT_ERROR(client, "wrong number of arguments", "KEYCOUNT a b");
    EXPECT_ERROR(client, "prefix is empty", "DELPREFIX %s", "");
    EXPECT_ERROR(client, "longer than 65536", "KEYS %s", test_format("%65537d", 0));
    EXPECT(client, "5", "KEYCOUNT");
}

static struct bytes random_word(struct rng *rng, const char *first_bytes, uint8_t word[4])
{
    size_t size = 0;
    if (first_bytes != NULL) {
        word[size++] = (uint8_t)first_bytes[rng_below(rng, strlen(first_bytes))];
    }
    const bool alone = size == 1 && (word[0] == '-' || word[0] == '+');
    for (uint64_t more = alone ? 0 : rng_below(rng, 4); more > 0; more--) {
        word[size++] = (uint8_t) "\0ab\x80\xff"[rng_below(rng, 5)];
    }
    return bytes_of(word, size);
}

static struct bytes ask(struct wire *wire, const struct bytes *words, size_t count)
{
    wire_send_command(wire, words, count);
    return wire_read_reply(wire);
}

TEST(range_selects_what_redis_selects_from_a_sorted_set)
{
    struct wire *redis = wire_connect(test_server_start_redis(NULL));
    struct wire *minikv = wire_connect(test_server_start(NULL));
    struct rng rng = rng_for_test();
    for (int i = 0; i < 300; i++) {
        uint8_t space[3][4];
        const struct bytes key = random_word(&rng, NULL, space[0]);
        const struct bytes min = random_word(&rng, "[[((-+", space[1]);
        const struct bytes max = random_word(&rng, "[[((-+", space[2]);
        const struct bytes set = LITERAL("z");
        ask(minikv, (struct bytes[]){LITERAL("SET"), key, key}, 3);
        ask(redis, (struct bytes[]){LITERAL("ZADD"), set, LITERAL("0"), key}, 4);

        const struct bytes range[] = {LITERAL("RANGE"), min, max, LITERAL("KEYSONLY"),
                                      LITERAL("REV")};
        const struct bytes forward[] = {LITERAL("ZRANGEBYLEX"), set, min, max};
        const struct bytes backward[] = {LITERAL("ZREVRANGEBYLEX"), set, max, min};
        assert_bytes_equal(ask(minikv, range, 4), ask(redis, forward, 4));
        assert_bytes_equal(ask(minikv, range, 5), ask(redis, backward, 4));
    }
}

TEST(expired_keys_and_other_databases_are_left_out)
{
    struct test_client *client = start_with_fruit();
    client_queue(client, "MULTI");
    client_queue(client, "SET peach 0 PXAT 1");
    client_queue(client, "MOVE plum 1");
    client_queue(client, "KEYCOUNT");
    client_queue(client, "KEYCOUNT p");
    client_queue(client, "PREFIX p");
    client_queue(client, "KEYS p*");
    client_queue(client, "DELPREFIX p");
    for (int i = 0; i < 8; i++) {
        client_read(client);
    }
    EXPECT(client, "[OK, 1, 4, 1, [pear, 4], [pear], 1]", "EXEC");
    EXPECT(client, "OK", "SELECT 1");
    EXPECT(client, "[plum, 5]", "RANGE - +");
}

TEST(a_listing_of_many_slices_is_whole_and_in_order)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    numbered_keys_set(client, 0, 5000, "v");
    ck_assert_int_eq(numbered_keys_check(client_call(client, "KEYS *"), 0), 5000);
    ck_assert_int_eq(numbered_keys_check(client_call(client, "KEYS *:00[234]???"), 2000), 3000);
    ck_assert_int_eq(
        numbered_keys_check(client_call(client, "PREFIX key: AFTER key:000099 LIMIT 3000 KEYSONLY"),
                            100),
        3000);
    const redisReply *reply = client_call(client, "RANGE - + REV");
    ck_assert_uint_eq(reply->elements, 10000);
    for (size_t i = 0; i < 5000; i++) {
        ck_assert_str_eq(reply->element[2 * i]->str, numbered_key(4999 - i));
    }
    EXPECT(client, "5000", "KEYCOUNT key:");
    EXPECT(client, "1000", "KEYCOUNT key:004");
}

TEST(a_listing_never_sees_half_of_a_write)
{
    struct test_server *server = test_server_start(ARGS("--io-threads", "2"));
    struct test_client *reader = client_connect(server);
    struct test_client *writer = client_connect(server);
    numbered_keys_set(writer, 0, 8000, "v");
    EXPECT(writer, "OK", "MSET a 0 z 0");
    for (int round = 0; round < 10; round++) {
        client_queue(reader, "RANGE - +");
        int sent = 0;
        ck_assert_int_eq(redisBufferWrite(reader->redis, &sent), REDIS_OK);
        for (int i = 0; i < 20; i++) {
            EXPECT(writer, "OK", "MSET a %d.%d z %d.%d", round, i, round, i);
        }
        const redisReply *reply = client_read(reader);
        ck_assert_uint_eq(reply->elements, 16004);
        ck_assert_str_eq(reply->element[1]->str, reply->element[reply->elements - 1]->str);
    }
}

TEST(large_values_come_whole_in_a_listing)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    const char *large = test_format("%70000d", 7);
    EXPECT(client, "OK", "MSET a %s b small c %s", large, large);
    const redisReply *reply = client_call(client, "RANGE - +");
    ck_assert_uint_eq(reply->elements, 6);
    ck_assert(strcmp(reply->element[1]->str, large) == 0);
    ck_assert_str_eq(reply->element[3]->str, "small");
    ck_assert(strcmp(reply->element[5]->str, large) == 0);
}

TEST(a_listing_that_is_too_large_is_an_error_and_the_connection_goes_on)
{
    struct test_client *client = client_connect(
        test_server_start(ARGS("--client-output-buffer-limit", "normal", "1mb", "0", "0")));
    numbered_keys_set(client, 0, 2000, test_format("%1000d", 0));
    EXPECT_ERROR(client, "larger than 524288 bytes", "RANGE - +");
    ck_assert_uint_eq(client_call(client, "RANGE - + LIMIT 100")->elements, 200);
}

TEST(no_pattern_takes_exponential_time)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "SET %s 1", test_format("%01000d", 0));
    EXPECT(client, "[]", "KEYS *0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*0*1");
}

TEST(delprefix_deletes_its_keys_for_good_and_no_others)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    numbered_keys_set(client, 0, 3000, "v");
    EXPECT(client, "1000", "DELPREFIX key:001");
    EXPECT(client, "0", "DELPREFIX key:001");
    test_server_kill(server);
    test_server_launch(server);
    client = client_connect(server);
    EXPECT(client, "2000", "DBSIZE");
    EXPECT(client, "[key:000999, key:002000]", "RANGE [key:000999 + LIMIT 2 KEYSONLY");
}

TEST(a_failed_batch_brings_back_all_that_delprefix_deleted)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    numbered_keys_set(client, 0, 3000, "v");
    EXPECT(client, "OK", "BATCH");
    EXPECT(client, "QUEUED", "DELPREFIX key:");
    EXPECT(client, "QUEUED", "RENAME key:000001 other");
    EXPECT_ERROR(client, "no such key", "EXEC");
    ck_assert_uint_eq(numbered_keys_check(client_call(client, "KEYS *"), 0), 3000);
}
