/* TSET, TGET and DOC.*; and folders that pass between the server and the library. */
#include "tests/support/client.h"
#include "tests/support/wire.h"
#include "tests/unit/library_fixture.h"

TEST(tget_replies_in_the_native_type_of_each_protocol)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    WIRE_EXPECT(wire, "+OK\r\n", "TSET", "i", "INT", "-7", "PXAT", "99999999999999");
    WIRE_EXPECT(wire, "+OK\r\n", "TSET", "f", "float", "1.50");
    WIRE_EXPECT(wire, "+OK\r\n", "TSET", "b", "bool", "1");
    WIRE_EXPECT(wire, "+OK\r\n", "TSET", "j", "json", "[1.0]");
    WIRE_EXPECT(wire, "$3\r\n1.5\r\n", "TGET", "f", "float");
    WIRE_EXPECT(wire, ":1\r\n", "TGET", "b", "bool");
    WIRE_EXPECT(wire, "$4\r\ntrue\r\n", "GET", "b");
    WIRE_EXPECT(wire, "$-1\r\n", "TGET", "none", "int");
    wire_call(wire, ARGS("HELLO", "3"));
    WIRE_EXPECT(wire, ",1.5\r\n", "TGET", "f", "float");
    WIRE_EXPECT(wire, "#t\r\n", "TGET", "b", "bool");
    WIRE_EXPECT(wire, "*3\r\n$3\r\nint\r\n:-7\r\n:99999999999999\r\n", "TGET", "i");
    WIRE_EXPECT(wire, "*3\r\n$4\r\njson\r\n$5\r\n[1.0]\r\n:-1\r\n", "TGET", "j");
    WIRE_EXPECT(wire, "_\r\n", "TGET", "none");
}

TEST(tset_refuses_what_is_not_of_the_type_and_keeps_the_old_value)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "TSET k int 41");
    EXPECT_ERROR(client, "not an integer", "TSET k int 9223372036854775808");
    EXPECT_ERROR(client, "not a valid float", "TSET k float nan");
    EXPECT_ERROR(client, "not a bool", "TSET k bool maybe");
    EXPECT_ERROR(client, "UTF-8", "TSET k string \xff");
    EXPECT_ERROR(client, "invalid JSON at offset", "TSET k json [1,]");
    EXPECT_ERROR(client, "unknown type 'hash'", "TSET k hash 1");
    EXPECT_ERROR(client, "invalid expire time", "TSET k int 1 EX 0");
    EXPECT_ERROR(client, "syntax error", "TSET k int 1 EX");
    EXPECT_ERROR(client, "WRONGTYPE", "TGET k float");
    EXPECT(client, "42", "INCR k");
    EXPECT(client, "OK", "RENAME k n");
    EXPECT(client, "[int, 42, -1]", "TGET n");
    EXPECT(client, "3", "APPEND n x");
    EXPECT(client, "[blob, 42x, -1]", "TGET n");
}

TEST(documents_are_created_read_listed_and_deleted)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "DOC.ADDCOLLECTION people seq36");
    EXPECT_ERROR(client, "already exists", "DOC.ADDCOLLECTION people");
    EXPECT_ERROR(client, "unknown id algorithm", "DOC.ADDCOLLECTION pets uuid");
    EXPECT(client, "0000001", "DOC.CREATE people {\"n\":1}");
    EXPECT(client, "ada", "DOC.CREATE people {} id ada");
    EXPECT_ERROR(client, "invalid JSON", "DOC.CREATE people {");
    EXPECT_ERROR(client, "invalid id", "DOC.CREATE people {} ID a-b");
    EXPECT_ERROR(client, "syntax error", "DOC.CREATE people {} ID");
    EXPECT(client, "0000002", "DOC.CREATE people {}");
    EXPECT(client, "OK", "DOC.UPDATE people ada {\"n\":2}");
    EXPECT_ERROR(client, "contradicts", "DOC.UPDATE people ada {\"id\":\"bob\"}");
    EXPECT(client, "{\"id\":\"ada\",\"n\":2}", "DOC.READ people ada");
    EXPECT(client, "[0000001, 0000002, ada]", "DOC.IDS people");
    EXPECT(client, "[0000002, {\"id\":\"0000002\"}]", "DOC.ITEMS people START 0000002 LIMIT 1");
    EXPECT(client, "[]", "DOC.IDS people LIMIT 0");
    EXPECT(client, "[]", "DOC.ITEMS nobody");
    EXPECT_ERROR(client, "negative", "DOC.IDS people LIMIT -1");
    EXPECT_ERROR(client, "syntax error", "DOC.IDS people START");
    EXPECT(client, "1", "DOC.EXISTS people ada");
    EXPECT(client, "OK", "DOC.DELETE people ada");
    EXPECT_ERROR(client, "not found", "DOC.DELETE people ada");
    EXPECT(client, "(nil)", "DOC.READ people ada");
    EXPECT(client, "OK", "DOC.DROPCOLLECTION people");
    EXPECT(client, "[]", "DOC.COLLECTIONS");
    EXPECT(client, "0", "DOC.EXISTS people 0000001");
}

TEST(long_listings_and_checks_go_in_slices)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    for (int i = 0; i < 3000; i++) {
        client_queue(client, "DOC.CREATE c {} ID %04d", i);
    }
    for (int i = 0; i < 3000; i++) {
        client_read(client);
    }
    const redisReply *reply = client_call(client, "DOC.ITEMS c START 0500");
    ck_assert_uint_eq(reply->elements, 5000);
    ck_assert_str_eq(reply->element[4999]->str, "{\"id\":\"2999\"}");
    EXPECT(client, "[[unlisted_collection, c, the collection has documents but was never added]]",
           "DOC.CHECK");
    EXPECT(client, "[[added_collection, c, added the collection, with cuid2 ids]]", "DOC.FIX");
    EXPECT(client, "[]", "DOC.CHECK");
    EXPECT(client, "[c]", "DOC.COLLECTIONS");
}

TEST(documents_are_out_of_reach_of_key_commands_and_eviction)
{
    struct test_client *client =
        client_connect(test_server_start(ARGS("--maxmemory-policy", "allkeys-random")));
    EXPECT(client, "x", "DOC.CREATE c {} ID x");
    EXPECT(client, "[0, []]", "SCAN 0");
    EXPECT(client, "0", "DBSIZE");
    EXPECT(client, "OK", "FLUSHALL");
    EXPECT(client, "OK", "SET records:c 1");
    EXPECT(client, "OK", "CONFIG SET maxmemory 1");
    EXPECT_ERROR(client, "OOM", "DOC.CREATE c {}");
    EXPECT(client, "0", "DBSIZE");
    EXPECT(client, "OK", "SELECT 3");
    EXPECT(client, "{\"id\":\"x\"}", "DOC.READ c x");
}

TEST(documents_take_part_in_transactions)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "DOC.ADDCOLLECTION c seq36");
    EXPECT(client, "QUEUED", "DOC.CREATE c {}");
    EXPECT(client, "QUEUED", "DOC.IDS c");
    EXPECT(client, "QUEUED", "DOC.CHECK");
    EXPECT(client, "[OK, 0000001, [0000001], []]", "EXEC");

    EXPECT(client, "OK", "BATCH");
    EXPECT(client, "QUEUED", "TSET k int 1");
    EXPECT(client, "QUEUED", "DOC.DROPCOLLECTION c");
    EXPECT(client, "QUEUED", "DOC.UPDATE c missing {}");
    EXPECT_ERROR(client, "not found", "EXEC");
    EXPECT(client, "[0000001]", "DOC.IDS c");
    EXPECT(client, "(nil)", "TGET k");
}

TEST(a_folder_passes_from_the_library_to_the_server_and_back)
{
    struct test_server *server = test_server_new(NULL);
    struct minikv *db = library_open(server->dir, NULL);
    char id[MINIKV_ID_SIZE];
    OK(minikv_set_int(db, T("n"), 5, INT64_C(99999999999999)));
    OK(minikv_compact(db));
    OK(minikv_doc_add_collection(db, "c", MINIKV_ID_SEQ10));
    OK(minikv_doc_create(db, "c", T("{\"by\":\"library\"}"), id));
    OK(minikv_close(db));

    test_server_launch(server);
    GIVES(MINIKV_LOCKED, minikv_open(server->dir, NULL, &db));
    struct test_client *client = client_connect(server);
    EXPECT(client, "[int, 5, 99999999999999]", "TGET n");
    EXPECT(client, "{\"id\":\"0000000001\",\"by\":\"library\"}", "DOC.READ c %s", id);
    EXPECT(client, "0000000002", "DOC.CREATE c {}");
    EXPECT(client, "OK", "DOC.DELETE c 0000000002");
    EXPECT(client, "OK", "SELECT 9");
    EXPECT(client, "OK", "TSET b bool TRUE");
    test_server_kill(server);

    bool truth = false;
    OK(minikv_with_database(library_open(server->dir, NULL), 9, &db));
    OK(minikv_get_bool(library_keep(db), T("b"), &truth));
    ck_assert(truth);
    OK(minikv_doc_create(db, "c", T("{}"), id));
    ck_assert_str_eq(id, "0000000003");
}
