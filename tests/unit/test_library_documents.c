/* Documents, through the library. */
#include "engine/api/writing.h"
#include "engine/types/document_audit.h"
#include "tests/unit/library_fixture.h"

static const char *create(struct minikv *db, const char *collection)
{
    char id[MINIKV_ID_SIZE];
    const enum minikv_status status = minikv_doc_create(db, collection, T("{}"), id);
    return test_format("%s", status == MINIKV_OK ? id : minikv_status_text(status));
}

static enum minikv_status plant_member(struct txn *txn, uint8_t database, void *context)
{
    const char **words = context;
    (void)database;
    return txn_set_member(txn, DATABASE_DOCUMENTS, bytes_of_text(words[0]), MINIKV_TYPE_HASH,
                          (struct member){bytes_of_text(words[1]), bytes_of_text(words[2])});
}

/* Writes to the hidden database unchecked, as loading an edited dump does. */
static void plant(struct minikv *db, const char *key, const char *name, const char *value)
{
    OK(writing_run(db, WRITE_ADDS, plant_member, (const char *[]){key, name, value}));
}

TEST(a_sequence_skips_what_is_taken_and_never_goes_back)
{
    const char *path = scratch_folder();
    struct minikv *db = library_open(path, NULL);
    OK(minikv_doc_add_collection(db, "c", MINIKV_ID_SEQ10));
    GIVES(MINIKV_EXISTS, minikv_doc_add_collection(db, "c", MINIKV_ID_SEQ36));
    OK(minikv_doc_create_with_id(db, "c", "0000000002", T("{}")));
    ck_assert_str_eq(create(db, "c"), "0000000001");
    GIVES(MINIKV_INVALID_VALUE, minikv_doc_create(db, "c", T("{"), (char[MINIKV_ID_SIZE]){0}));
    ck_assert_str_eq(create(db, "c"), "0000000003");
    OK(minikv_doc_delete(db, "c", "0000000003"));
    OK(minikv_compact(db));
    OK(minikv_close(db));
    ck_assert_str_eq(create(library_open(path, NULL), "c"), "0000000004");
}

TEST(both_sequences_end_at_the_largest_32_bit_number)
{
    struct minikv *db = library_open(NULL, NULL);
    plant(db, "collections", "a", "seq10 4294967294");
    plant(db, "collections", "b", "seq36 4294967294");
    plant(db, "collections", "c", "seq36 34");
    ck_assert_str_eq(create(db, "a"), "4294967295");
    ck_assert_str_eq(create(db, "a"), "overflow");
    ck_assert_str_eq(create(db, "b"), "1z141z3");
    ck_assert_str_eq(create(db, "b"), "overflow");
    ck_assert_str_eq(create(db, "c"), "000000z");
    ck_assert_str_eq(create(db, "c"), "0000010");
}

TEST(a_collection_that_was_never_added_has_random_ids)
{
    struct minikv *db = library_open(NULL, NULL);
    const char *id = create(db, "c");
    ck_assert(id[0] >= 'a' && strlen(id) == 24);
    ck_assert_uint_eq(strspn(id, "0123456789abcdefghijklmnopqrstuvwxyz"), 24);
    ck_assert_str_ne(create(db, "c"), id);
    ck_assert_str_eq(library_document(db, "c", id), test_format("{\"id\":\"%s\"}", id));
}

TEST(a_document_comes_back_as_sent_with_its_id_first)
{
    struct minikv *db = library_open(NULL, NULL);
#define BODY "\"z\":123456789012345678901234567890,\"a\":1.50e0,\"é\":\"\\u00e9\""
    OK(minikv_doc_create_with_id(db, "c", "X1", T("{" BODY ",\"id\":\"X1\"}\n")));
    ck_assert_str_eq(library_document(db, "c", "X1"), "{\"id\":\"X1\"," BODY "}");
    GIVES(MINIKV_EXISTS, minikv_doc_create_with_id(db, "c", "X1", T("{}")));
    GIVES(MINIKV_INVALID_ID, minikv_doc_update(db, "c", "X1", T("{\"id\":\"x1\"}")));
    GIVES(MINIKV_INVALID_ID, minikv_doc_update(db, "c", "X1", T("{\"id\":[]}")));
    GIVES(MINIKV_INVALID_VALUE, minikv_doc_update(db, "c", "X1", T("{\"id\":\"X1\",\"id\":2}")));
    GIVES(MINIKV_INVALID_VALUE, minikv_doc_update(db, "c", "X1", T("[]")));
    OK(minikv_doc_update(db, "c", "X1", T("{\"id\":\"\",\"n\":1}")));
    ck_assert_str_eq(library_document(db, "c", "X1"), "{\"id\":\"X1\",\"n\":1}");

    bool exists = true;
    OK(minikv_doc_delete(db, "c", "X1"));
    OK(minikv_doc_exists(db, "c", "X1", &exists));
    ck_assert(!exists);
    GIVES(MINIKV_NOT_FOUND, minikv_doc_delete(db, "c", "X1"));
    GIVES(MINIKV_NOT_FOUND, minikv_doc_update(db, "c", "X1", T("{}")));
}

TEST(names_have_their_own_rule_whatever_the_limit_on_keys)
{
    struct minikv_options options = minikv_default_options();
    options.max_key_size = 1;
    struct minikv *db = library_open(NULL, &options);
    const char *longest = test_format("%0250d", 0);
    OK(minikv_doc_add_collection(db, longest, MINIKV_ID_CUID2));
    OK(minikv_doc_create_with_id(db, longest, longest, T("{}")));
    const char *const refused[] = {"", "a-b", "..", "a/b", "é", "@", test_format("%0251d", 0)};
    for (size_t i = 0; i < TEST_COUNT(refused); i++) {
        GIVES(MINIKV_INVALID_ID, minikv_doc_create_with_id(db, "c", refused[i], T("{}")));
        ck_assert_str_eq(create(db, refused[i]), "invalid id");
        ck_assert_str_eq(library_document(db, refused[i], "a"), "(invalid id)");
    }
}

TEST(a_scan_goes_on_through_a_collection_that_is_dropped)
{
    struct minikv *db = library_open(NULL, NULL);
    struct minikv_iterator *items = NULL;
    const struct minikv_item *item = NULL;
    char id[MINIKV_ID_SIZE];
    OK(minikv_doc_add_collection(db, "c", MINIKV_ID_SEQ10));
    OK(minikv_doc_add_collection(db, "cc", MINIKV_ID_SEQ10));
    for (int i = 1; i <= 50; i++) {
        OK(minikv_doc_create(db, "c", T(test_format("{\"n\":%d%4000s}", i, "")), id));
    }
    OK(minikv_doc_scan(db, "c", "0000000009", 2, MINIKV_SCAN_KEYS_ONLY, &items));
    ck_assert_str_eq(library_list(items), "0000000009 0000000010");
    OK(minikv_doc_scan(db, "c", "0000000003", MINIKV_NO_LIMIT, 0, &items));
    OK(minikv_doc_drop_collection(db, "c"));
    for (int i = 3; i <= 50; i++) {
        OK(minikv_next(items, &item));
        ck_assert(
            !strcmp(item->value.data, test_format("{\"id\":\"%010d\",\"n\":%d%4000s}", i, i, "")));
    }
    ck_assert_str_eq(library_list(items), "");
    ck_assert_str_eq(library_document(db, "c", id), "(not found)");
    GIVES(MINIKV_NOT_FOUND, minikv_doc_drop_collection(db, "c"));
    OK(minikv_doc_collections(db, &items));
    ck_assert_str_eq(library_list(items), "cc");
}

static void hear(void *context, const char *type, const char *path, const char *description)
{
    const char **heard = context;
    ck_assert_str_ne(description, "");
    *heard = test_format("%s%s %s; ", *heard, type, path);
}

TEST(fix_repairs_exactly_what_check_finds)
{
    struct minikv *db = library_open(NULL, NULL);
    plant(db, "collections", "a", "seq10 x");
    plant(db, "collections", "b", "uuid");
    plant(db, "records:a", "0000000007", test_format("{\"long\":\"%0300000d\"}", 0));
    plant(db, "records:a", "broken", "oops");
    plant(db, "records:a", "old", "{\"id\":\"old\",\"n\":1}");
    plant(db, "records:no\ngood", "x", "{}");
    OK(minikv_doc_create_with_id(db, "stray", "x", T("{}")));
    ck_assert_str_eq(create(db, "a"), "invalid value");
    ck_assert_str_eq(library_document(db, "a", "broken"), "(invalid value)");

    const char *heard = "";
    uint64_t total = 0;
    OK(minikv_doc_check(db, hear, &heard, &total));
    ck_assert_str_eq(heard,
                     "invalid_sequence a; invalid_id_algorithm b; invalid_document a/broken; "
                     "stored_id a/old; invalid_collection no?good; "
                     "unlisted_collection stray; ");
    OK(minikv_doc_fix(db, NULL, NULL, &total));
    ck_assert_uint_eq(total, 6);
    OK(minikv_doc_check(db, NULL, NULL, &total));
    ck_assert_uint_eq(total, 0);
    ck_assert_str_eq(create(db, "a"), "0000000008");
    ck_assert_str_eq(library_document(db, "a", "old"), "{\"id\":\"old\",\"n\":1}");
    ck_assert_str_eq(library_document(db, "stray", "x"), "{\"id\":\"x\"}");
}
