#include "tests/support/scratch.h"

#include <ftw.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/base/buffer.h"
#include "tests/support/test.h"

enum {
    OPEN_FOLDERS = 16,
    LOG_TAIL_SIZE = 6000,
};

static char run_folder[PATH_MAX];
static char *test_folder;

static char *make_folder_in(const char *parent)
{
    char *path = test_format("%s/XXXXXX", parent);
    ck_assert_msg(mkdtemp(path) != NULL, "cannot create %s", path);
    return path;
}

const char *scratch_folder(void)
{
    return make_folder_in(test_folder);
}

const char *scratch_path(const char *name)
{
    return test_format("%s/%s", test_folder, name);
}

void scratch_write(const char *path, struct bytes content)
{
    FILE *file = fopen(path, "we");
    ck_assert_msg(file != NULL, "cannot create %s", path);
    ck_assert(content.size == 0 || fwrite(content.data, content.size, 1, file) == 1);
    ck_assert_int_eq(fclose(file), 0);
}

struct bytes scratch_read(const char *path)
{
    FILE *file = fopen(path, "re");
    ck_assert_msg(file != NULL, "cannot open %s", path);
    struct buffer content = {0};
    for (size_t got = 1; got > 0; content.size += got) {
        ck_assert(buffer_reserve(&content, BUFSIZ));
        got = fread(content.data + content.size, 1, BUFSIZ, file);
    }
    fclose(file);
    content.data[content.size] = '\0';
    return bytes_of(test_keep(content.data), content.size);
}

static _Thread_local uint64_t size_so_far;

static int add_size(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)path, (void)place;
    size_so_far += kind == FTW_F ? (uint64_t)status->st_size : 0;
    return 0;
}

uint64_t scratch_size(const char *path)
{
    size_so_far = 0;
    ck_assert_msg(nftw(path, add_size, OPEN_FOLDERS, FTW_PHYS) == 0, "cannot list %s", path);
    return size_so_far;
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

void scratch_remove(const char *path)
{
    nftw(path, remove_one, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
}

bool scratch_begin_run(void)
{
    const char *parent = getenv("TMPDIR");
    snprintf(run_folder, sizeof run_folder, "%s/minikv-XXXXXX", parent != NULL ? parent : "/tmp");
    return mkdtemp(run_folder) != NULL;
}

static void remove_test_folder(void *path)
{
    scratch_remove(path);
}

void scratch_begin_test(void)
{
    test_folder = make_folder_in(run_folder);
    test_defer(remove_test_folder, test_folder);
}

static void print_tail(const char *path)
{
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        return;
    }
    char tail[LOG_TAIL_SIZE];
    fseek(file, -LOG_TAIL_SIZE, SEEK_END); /* a shorter file stays at its start */
    const size_t size = fread(tail, 1, sizeof tail, file);
    printf("--- %s\n%.*s\n", path, (int)size, tail);
    fclose(file);
}

void scratch_end_run(bool failed)
{
    if (!failed) {
        scratch_remove(run_folder);
        return;
    }
    char pattern[PATH_MAX + 32];
    snprintf(pattern, sizeof pattern, "%s/*/*.output", run_folder);
    glob_t found;
    if (glob(pattern, 0, NULL, &found) == 0) {
        for (size_t i = 0; i < found.gl_pathc && i < 4; i++) {
            print_tail(found.gl_pathv[i]);
        }
        globfree(&found);
    }
    printf("The files of the failed tests are in %s\n", run_folder);
}
