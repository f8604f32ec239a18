#include "server/scripting/shebang.h"

#include "protocol/words.h"

enum {
    LINE_LIMIT = 1024
};

#define REFUSE(error, ...) error_set(error, MINIKV_INVALID_ARGUMENT, __VA_ARGS__)
#define SHOWN(word) (int)(word).size, (const char *)(word).data

static bool is(struct bytes word, const char *text)
{
    return bytes_equal(word, bytes_of_text(text));
}

static bool take_flag(struct bytes flag, struct shebang *shebang)
{
    if (is(flag, "no-writes")) {
        shebang->never_writes = true;
    } else if (is(flag, "allow-oom")) {
        shebang->ignores_maxmemory = true;
    } else {
        /* These say what to do on a replica or in a cluster. */
        return is(flag, "allow-stale") || is(flag, "no-cluster") ||
               is(flag, "allow-cross-slot-keys");
    }
    return true;
}

static enum minikv_status take_option(struct bytes option, struct shebang *shebang,
                                      struct error *error)
{
    const struct bytes name = bytes_of_text("flags=");
    if (!bytes_has_prefix(option, name)) {
        return REFUSE(error, "Unknown lua shebang option: %.*s", SHOWN(option));
    }
    for (size_t start = name.size; option.size > name.size && start <= option.size;) {
        struct bytes flag = bytes_of(option.data + start, 0);
        while (start + flag.size < option.size && flag.data[flag.size] != ',') {
            flag.size++;
        }
        if (!take_flag(flag, shebang)) {
            return REFUSE(error, "Unexpected flag in script shebang: %.*s", SHOWN(flag));
        }
        start += flag.size + 1;
    }
    return MINIKV_OK;
}

enum minikv_status shebang_parse(struct bytes source, struct shebang *shebang, struct error *error)
{
    *shebang = (struct shebang){0};
    if (!bytes_has_prefix(source, bytes_of_text("#!"))) {
        return MINIKV_OK;
    }
    const uint8_t *end = memchr(source.data, '\n', source.size);
    if (end == NULL || end - source.data > LINE_LIMIT) {
        return REFUSE(error, "Invalid script shebang");
    }
    shebang->size = (size_t)(end - source.data);
    uint8_t line[LINE_LIMIT];
    memcpy(line, source.data, shebang->size);

    size_t position = 0;
    struct span span;
    enum word_result result;
    while ((result = words_next(line, shebang->size, &position, &span)) == WORD_FOUND) {
        const struct bytes word = bytes_of(line + span.offset, span.size);
        if (span.offset == 0 && !is(word, "#!lua")) {
            return REFUSE(error, "Unexpected engine in script shebang: %.*s", SHOWN(word));
        }
        if (span.offset != 0 && take_option(word, shebang, error) != MINIKV_OK) {
            return error->status;
        }
    }
    return result == WORD_NONE ? MINIKV_OK : REFUSE(error, "Invalid engine in script shebang");
}
