/* The folder that `import-docs` reads. The input is db.json, a collection's .id and one of its
 * documents, with a form feed between them; a part that is not there is a missing file. Whatever
 * store comes of it must pass `check`. */
#undef NDEBUG
#include <assert.h>
#include <ftw.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "engine/base/text.h"
#include "engine/tool/tool.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct path {
    char text[PATH_MAX];
};

static struct path path_of(const char *folder, const char *name)
{
    struct path path;
    assert(snprintf(path.text, sizeof path.text, "%s/%s", folder, name) < PATH_MAX);
    return path;
}

static void write_files(const char *root, struct bytes input)
{
    static const char *const names[] = {"in/db.json", "in/c/.id", "in/c/1.json"};
    assert(mkdir(path_of(root, "in").text, 0700) == 0);
    assert(mkdir(path_of(root, "in/c").text, 0700) == 0);
    struct bytes part;
    for (size_t i = 0; i < sizeof names / sizeof names[0] && text_next_part(&input, '\f', &part);
         i++) {
        if (i > 0 || part.size > 0) {
            FILE *file = fopen(path_of(root, names[i]).text, "we");
            assert(file != NULL && fwrite(part.data, 1, part.size, file) == part.size);
            assert(fclose(file) == 0);
        }
    }
}

static enum minikv_status run(int count, char **arguments)
{
    static FILE *nowhere;
    nowhere = nowhere != NULL ? nowhere : fopen("/dev/null", "we");
    struct invocation invocation;
    struct error error;
    assert(tool_parse(count, arguments, &invocation, &error) == MINIKV_OK);
    invocation.out = nowhere;
    FILE *complaints = stderr;
    stderr = nowhere;
    const enum minikv_status status = tool_run(&invocation, &error);
    stderr = complaints;
    return status;
}

static int remove_one(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts;
    (void)kind;
    (void)place;
    return remove(path);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *temporary = secure_getenv("TMPDIR");
    struct path root = path_of(temporary != NULL ? temporary : P_tmpdir, "minikv-fuzz-XXXXXX");
    assert(mkdtemp(root.text) != NULL);
    write_files(root.text, bytes_of(data, size));
    struct path store = path_of(root.text, "data");
    struct path in = path_of(root.text, "in");
    const enum minikv_status imported =
        run(3, (char *[]){(char[]){"import-docs"}, store.text, in.text});
    const enum minikv_status checked = run(2, (char *[]){(char[]){"check"}, store.text});
    assert(checked == MINIKV_OK || (imported != MINIKV_OK && checked == MINIKV_NOT_FOUND));
    assert(nftw(root.text, remove_one, 8, FTW_DEPTH | FTW_PHYS) == 0);
    return 0;
}
