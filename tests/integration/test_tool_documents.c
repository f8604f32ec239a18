/* minikv-tool export-docs and import-docs. */
#include <sys/stat.h>

#include "tests/support/process.h"
#include "tests/unit/library_fixture.h"

#define TOOL(expected, ...) run_tool(expected, ARGS(process_built("minikv-tool"), __VA_ARGS__))

static const char *run_tool(int expected, const char *const *arguments)
{
    const struct process_result result = process_run(arguments);
    ck_assert_msg(result.status == expected, "exit status %d: %s", result.status, result.output);
    return result.output;
}

static void assert_mentions(const char *output, const char *part)
{
    ck_assert_msg(strstr(output, part) != NULL, "no '%s' in: %s", part, output);
}

/* `name` is within at most one folder. */
static void save(const char *root, const char *name, struct bytes content)
{
    if (strchr(name, '/') != NULL) {
        mkdir(test_format("%s/%.*s", root, (int)strcspn(name, "/"), name), 0700);
    }
    scratch_write(test_format("%s/%s", root, name), content);
}

static const char *content_of(const char *root, const char *name)
{
    return (const char *)scratch_read(test_format("%s/%s", root, name)).data;
}

static const char *next_id(struct minikv *db, const char *collection)
{
    char id[MINIKV_ID_SIZE];
    OK(minikv_doc_create(db, collection, T("{}"), id));
    return test_format("%s", id);
}

TEST(an_export_has_the_folder_layout_and_imports_as_it_was)
{
    const char *source = scratch_folder();
    const char *longest = test_format("%0250d", 1);
    struct minikv *db = library_open(source, NULL);
    OK(minikv_set(db, T("records:key"), T("not a document")));
    OK(minikv_doc_add_collection(db, "people", MINIKV_ID_SEQ36));
    OK(minikv_doc_add_collection(db, "unused", MINIKV_ID_SEQ10));
    OK(minikv_doc_update(db, "people", next_id(db, "people"), T("{\"n\": 1.50, \"a\": \"é\"}")));
    OK(minikv_doc_delete(db, "people", next_id(db, "people")));
    OK(minikv_doc_create_with_id(db, longest, longest, T("{}")));
    OK(minikv_close(db));

    const char *files = scratch_path("out");
    assert_mentions(TOOL(0, "export-docs", source, files), "2 documents");
    assert_mentions(TOOL(2, "export-docs", source, files), "not empty");
    ck_assert_str_eq(content_of(files, "people/0000001.json"), "{\"n\": 1.50, \"a\": \"é\"}\n");
    ck_assert_str_eq(content_of(files, "people/.id"), "0000002\n");
    ck_assert_str_eq(content_of(files, "unused/.id"), "0\n");
    assert_mentions(content_of(files, "db.json"),
                    "\"people\": {\n      \"id_algorithm\": \"seq36\"");

    const char *target = scratch_path("target");
    TOOL(0, "import-docs", target, files);
    TOOL(0, "import-docs", target, files);
    db = library_open(target, NULL);
    ck_assert_str_eq(library_document(db, "people", "0000001"),
                     "{\"id\":\"0000001\",\"n\": 1.50, \"a\": \"é\"}");
    OK(minikv_doc_delete(db, longest, longest));
    ck_assert_str_eq(next_id(db, "people"), "0000003");
    ck_assert_str_eq(next_id(db, "unused"), "0000000001");
}

TEST(files_are_taken_as_editors_save_them)
{
    const char *files = scratch_folder();
    save(files, "db.json",
         LITERAL("\xef\xbb\xbf{\"collections\":{\"a\":{\"id_algorithm\":\"seq10\"},\r\n"
                 "\"gone\":{\"id_algorithm\":\"seq36\"}}}"));
    save(files, "a.schema.json", LITERAL("{}"));
    save(files, "a/0000000007.json",
         LITERAL("\xef\xbb\xbf{\"id\":\"0000000007\",\r\n\"n\":1}\r\n"));
    save(files, "a/wide.JSON",
         LITERAL("\xff\xfe{\0\"\0\xe9\0\"\0:\0"
                 "1\0}\0"));
    save(files, "b/.id", LITERAL(" 000000z\r\n"));
    save(files, "b/notes.txt", LITERAL("hello"));
    const char *target = scratch_path("target");
    const char *output = TOOL(0, "import-docs", target, files);
    assert_mentions(output, "b/notes.txt");
    assert_mentions(output, "2 documents in 3 collections");

    struct minikv *db = library_open(target, NULL);
    ck_assert_str_eq(library_document(db, "a", "0000000007"), "{\"id\":\"0000000007\",\n\"n\":1}");
    ck_assert_str_eq(library_document(db, "a", "wide"), "{\"id\":\"wide\",\"é\":1}");
    ck_assert_str_eq(next_id(db, "a"), "0000000008");
    ck_assert_str_eq(next_id(db, "b"), "0000010");
    ck_assert_str_eq(next_id(db, "gone"), "0000001");
}

TEST(each_file_that_cannot_be_taken_is_named_and_the_rest_are_imported)
{
    const char *files = scratch_folder();
    save(files, "a/good.json", LITERAL("{\"v\":1}"));
    save(files, "a/comma.json", LITERAL("{\n\"v\":1,\n}"));
    save(files, "a/other.json", LITERAL("{\"id\":\"else\"}"));
    save(files, "a/latin.json", LITERAL("{\"v\":\"\xe9\"}"));
    save(files, "a/x-y.json", LITERAL("{}"));
    save(files, "a/.id", LITERAL(""));
    save(files, "no good/x.json", LITERAL("{}"));
    ck_assert_int_eq(mkfifo(test_format("%s/a/pipe.json", files), 0600), 0);
    const char *target = scratch_path("target");
    const char *output = TOOL(2, "import-docs", target, files);
    static const char *const parts[] = {"comma.json: invalid JSON",
                                        "line 3",
                                        "other.json: invalid id",
                                        "not UTF-8",
                                        "x-y.json",
                                        "a/.id",
                                        "no good: invalid collection name",
                                        "pipe.json",
                                        "7 files"};
    for (size_t i = 0; i < TEST_COUNT(parts); i++) {
        assert_mentions(output, parts[i]);
    }
    ck_assert_str_eq(library_document(library_open(target, NULL), "a", "good"),
                     "{\"id\":\"good\",\"v\":1}");
}

TEST(an_import_replaces_a_document_only_when_told_to_and_never_turns_a_sequence_back)
{
    const char *target = scratch_folder();
    struct minikv *db = library_open(target, NULL);
    OK(minikv_doc_add_collection(db, "a", MINIKV_ID_SEQ10));
    next_id(db, "a");
    OK(minikv_doc_delete(db, "a", next_id(db, "a")));
    OK(minikv_close(db));

    const char *files = scratch_folder();
    assert_mentions(TOOL(2, "import-docs", target, files), "neither db.json nor a collection");
    save(files, "a/.id", LITERAL("0000000001"));
    save(files, "a/0000000001.json", LITERAL("{\"new\":true}"));
    assert_mentions(TOOL(2, "import-docs", "--json", target, files), "\"not_taken\":[{");
    TOOL(0, "import-docs", "--replace", target, files);
    save(files, "db.json", LITERAL("{"));
    assert_mentions(TOOL(2, "import-docs", target, files), "nothing was imported");

    db = library_open(target, NULL);
    assert_mentions(library_document(db, "a", "0000000001"), "\"new\"");
    ck_assert_str_eq(next_id(db, "a"), "0000000003");
}

TEST(a_name_that_a_dump_brought_in_never_becomes_a_path)
{
    const char *dump = scratch_path("dump");
    const char *target = scratch_folder();
    struct minikv *db = library_open(target, NULL);
    OK(minikv_doc_create_with_id(db, "a", "XXXXXXXXXX", T("{}")));
    OK(minikv_close(db));
    char *line = test_format("%s", TOOL(0, "dump", target));
    bytes_copy((uint8_t *)strstr(line, "XXXXXXXXXX"), LITERAL("../../away"));
    scratch_write(dump, bytes_of_text(line));
    TOOL(0, "load", target, dump);
    assert_mentions(TOOL(2, "export-docs", target, scratch_path("out")), "no valid name");
    ck_assert_int_ne(stat(scratch_path("away.json"), &(struct stat){0}), 0);
}
