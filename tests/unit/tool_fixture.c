#include "tests/unit/tool_fixture.h"

#include <stdlib.h>

#include "engine/tool/tool.h"

enum {
    ARGUMENT_LIMIT = 16
};

struct tool_result tool_call(const struct filesystem *filesystem, const char *const *arguments)
{
    char *copies[ARGUMENT_LIMIT];
    int count = 0;
    for (; arguments[count] != NULL; count++) {
        copies[count] = test_format("%s", arguments[count]);
    }
    struct invocation invocation;
    struct error error;
    struct fake_clock clock;
    fake_clock_init(&clock);
    char *output = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&output, &size);
    enum minikv_status status = tool_parse(count, copies, &invocation, &error);
    if (status == MINIKV_OK) {
        invocation.out = out;
        invocation.store.folder.filesystem = filesystem;
        invocation.store.clock = &clock.clock;
        status = tool_run(&invocation, &error);
    }
    ck_assert_int_eq(fclose(out), 0);
    return (struct tool_result){status, test_keep(output),
                                status == MINIKV_OK ? "" : test_format("%s", error.message)};
}

const char *tool_expect(const struct filesystem *filesystem, const char *const *arguments)
{
    const struct tool_result result = tool_call(filesystem, arguments);
    ck_assert_msg(result.status == MINIKV_OK, "%s: %s %.1000s", arguments[0], result.message,
                  result.output);
    return result.output;
}

void tool_expect_failure(const struct filesystem *filesystem, const char *const *arguments,
                         enum minikv_status status, const char *words)
{
    const struct tool_result result = tool_call(filesystem, arguments);
    ck_assert_msg(result.status == status && strstr(result.message, words) != NULL,
                  "%s: expected '%s', got %s: %s", arguments[0], words,
                  error_status_text(result.status), result.message);
}

static void release(void *json)
{
    json_decref(json);
}

json_t *tool_json(const char *text)
{
    json_t *json = json_loads(text, 0, NULL);
    ck_assert_msg(json != NULL, "not JSON: %.1000s", text);
    test_defer(release, json);
    return json;
}

const char *tool_member(const json_t *object, const char *name)
{
    const json_t *member = json_object_get(object, name);
    ck_assert_msg(member != NULL, "no member %s", name);
    return test_keep(json_dumps(member, JSON_COMPACT | JSON_ENCODE_ANY));
}

static void write_step(struct txn *txn, void *context)
{
    const int step = *(int *)context;
    const struct bytes number = bytes_of_text(test_format("%d", step));
    const struct member member = {bytes_of_text(test_format("f%03d", step)), LITERAL("v")};
    ck_assert(txn_copy(txn, 0, LITERAL("step"), 1, LITERAL("before")) ==
              (step == 1 ? MINIKV_NOT_FOUND : MINIKV_OK));
    ck_assert(txn_set(txn, 0, LITERAL("step"), MINIKV_TYPE_INT, number, NO_DEADLINE) == MINIKV_OK);
    ck_assert(txn_write_at(txn, 0, LITERAL("text"), (size_t)step - 1, LITERAL("x")) == MINIKV_OK);
    ck_assert(txn_set_member(txn, 0, LITERAL("hash"), MINIKV_TYPE_HASH, member) == MINIKV_OK);
}

void history_write(struct rig *rig, int from, int to)
{
    for (int step = from + 1; step <= to; step++) {
        fake_clock_advance(&rig->clock, 1);
        rig_run(rig, write_step, &step);
    }
}

static const char *dump_after(int step)
{
    const char *fields = "";
    const char *text = "";
    for (int i = 1; i <= step; i++) {
        fields = test_format("%s%s[\"f%03d\",\"v\"]", fields, i > 1 ? "," : "", i);
        text = test_format("%sx", text);
    }
    const char *before =
        test_format("{\"db\":1,\"key\":\"before\",\"type\":\"int\",\"value\":\"%d\"}\n", step - 1);
    return test_format("{\"db\":0,\"key\":\"hash\",\"type\":\"hash\",\"fields\":[%s]}\n"
                       "{\"db\":0,\"key\":\"step\",\"type\":\"int\",\"value\":\"%d\"}\n"
                       "{\"db\":0,\"key\":\"text\",\"type\":\"blob\",\"value\":\"%s\"}\n%s",
                       fields, step, text, step > 1 ? before : "");
}

int history_step_of(const char *dump)
{
    static const char MARK[] = "\"step\",\"type\":\"int\",\"value\":\"";
    const char *mark = strstr(dump, MARK);
    const int step = mark == NULL ? 0 : (int)strtol(mark + strlen(MARK), NULL, 10);
    ck_assert_str_eq(dump, step == 0 ? "" : dump_after(step));
    return step;
}
