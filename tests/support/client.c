#include "tests/support/client.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/wire.h"

static void destroy(void *context)
{
    struct test_client *client = context;
    redisFree(client->redis);
    freeReplyObject(client->reply);
    free(client->text);
}

struct test_client *client_connect(const struct test_server *server)
{
    const int socket = wire_dial(server->port);
    ck_assert_msg(socket >= 0, "cannot connect to port %d", server->port);
    struct test_client *client = test_keep(calloc(1, sizeof *client));
    client->redis = redisConnectFd(socket);
    ck_assert_ptr_nonnull(client->redis);
    redisSetTimeout(client->redis, (struct timeval){.tv_sec = TEST_PATIENCE_MS / 1000});
    test_defer(destroy, client);
    return client;
}

static void queue(struct test_client *client, const char *format, va_list arguments)
{
    const int result = redisvAppendCommand(client->redis, format, arguments);
    ck_assert_msg(result == REDIS_OK, "%s: %s", format, client->redis->errstr);
}

void client_queue(struct test_client *client, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    queue(client, format, arguments);
    va_end(arguments);
}

const redisReply *client_try_read(struct test_client *client)
{
    freeReplyObject(client->reply);
    void *reply = NULL;
    client->reply = redisGetReply(client->redis, &reply) == REDIS_OK ? reply : NULL;
    return client->reply;
}

const redisReply *client_read(struct test_client *client)
{
    const redisReply *reply = client_try_read(client);
    ck_assert_msg(reply != NULL, "no reply: %s", client->redis->errstr);
    return reply;
}

const redisReply *client_call(struct test_client *client, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    queue(client, format, arguments);
    va_end(arguments);
    return client_read(client);
}

long long client_integer(struct test_client *client, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    queue(client, format, arguments);
    va_end(arguments);
    const redisReply *reply = client_read(client);
    ck_assert_msg(reply->type == REDIS_REPLY_INTEGER, "%s: got %s", format,
                  client_text(client, reply));
    return reply->integer;
}

static void print_reply(FILE *stream, const redisReply *reply)
{
    if (reply->type == REDIS_REPLY_ARRAY) {
        fputc('[', stream);
        for (size_t i = 0; i < reply->elements; i++) {
            fputs(i == 0 ? "" : ", ", stream);
            print_reply(stream, reply->element[i]);
        }
        fputc(']', stream);
    } else if (reply->type == REDIS_REPLY_INTEGER) {
        fprintf(stream, "%lld", reply->integer);
    } else if (reply->type == REDIS_REPLY_NIL) {
        fputs("(nil)", stream);
    } else {
        fputs(reply->type == REDIS_REPLY_ERROR ? "-" : "", stream);
        for (size_t i = 0; i < reply->len; i++) {
            if (reply->str[i] == '\0') {
                fputs("\\0", stream);
            } else {
                fputc(reply->str[i], stream);
            }
        }
    }
}

const char *client_text(struct test_client *client, const redisReply *reply)
{
    free(client->text);
    size_t size = 0;
    FILE *stream = open_memstream(&client->text, &size);
    ck_assert_ptr_nonnull(stream);
    print_reply(stream, reply);
    ck_assert_int_eq(fclose(stream), 0);
    return client->text;
}

void client_check_error(const char *file, int line, struct test_client *client,
                        const redisReply *reply, const char *part)
{
    ck_assert_msg(reply->type == REDIS_REPLY_ERROR && strstr(reply->str, part) != NULL,
                  "%s:%d: got %.400s, expected an error with \"%s\"", file, line,
                  client_text(client, reply), part);
}

long long client_info(struct test_client *client, const char *field)
{
    char label[128];
    const int size = snprintf(label, sizeof label, "\n%s:", field);
    const char *line = strstr(client_text(client, client_call(client, "INFO ALL")), label);
    ck_assert_msg(line != NULL, "INFO has no field %s", field);
    return strtoll(line + size, NULL, 10);
}
