#include "tests/unit/config_fixture.h"

const char *fixture_config_file(const char *content)
{
    const char *path = test_format("%s/test.conf", scratch_folder());
    scratch_write(path, bytes_of_text(content));
    return path;
}

static void free_config(void *config)
{
    config_free(config);
}

static struct config *load(const char *const *arguments, struct error *error)
{
    char *copies[128];
    int count = 0;
    for (; arguments[count] != NULL; count++) {
        copies[count] = test_format("%s", arguments[count]);
    }
    struct config *config = NULL;
    if (config_load(count, copies, &config, error) == MINIKV_OK) {
        test_defer(free_config, config);
    }
    return config;
}

struct config *fixture_config(const char *const *arguments)
{
    struct error error;
    struct config *config = load(arguments, &error);
    ck_assert_msg(config != NULL, "refused: %s", error.message);
    return config;
}

const char *fixture_config_refusal(const char *const *arguments)
{
    struct error error;
    ck_assert_msg(load(arguments, &error) == NULL, "accepted: %s ...", arguments[0]);
    return test_format("%s", error.message);
}

struct search {
    const char *name;
    const char *value;
};

static void keep_if_named(void *context, const char *name, struct bytes value)
{
    struct search *search = context;
    if (strcmp(name, search->name) == 0) {
        search->value =
            value.size == 0 ? "" : test_format("%.*s", (int)value.size, (const char *)value.data);
    }
}

const char *fixture_config_value(struct config *config, const char *name)
{
    struct search search = {name, NULL};
    ck_assert(config_visit(config, keep_if_named, &search));
    return search.value;
}
