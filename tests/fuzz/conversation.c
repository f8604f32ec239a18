#include "tests/fuzz/conversation.h"

#undef NDEBUG
#include <assert.h>

#include "tests/fuzz/local_client.h"

static void ignore_stop(void *context, enum stop_mode mode)
{
    (void)context;
    (void)mode;
}

struct services *conversation_server_create(void)
{
    char arguments[] = "--appendonly no --save  --io-threads 1 --loglevel nothing "
                       "--max-value-size 64kb --script-time-limit 20 --script-memory-limit 4mb";
    struct config *config = local_config_load(arguments);
    struct store_options options = config_store_options(config);
    options.stepped = true;
    options.seed = 1;
    struct error error;
    struct store *store = NULL;
    assert(store_open(&options, &store, &error) == MINIKV_OK);
    struct services *services = services_create(config, store);
    services->stop = ignore_stop;
    return services;
}

static void destroy_server(struct services *services)
{
    struct config *config = services->config;
    struct error error;
    services_stop(services);
    assert(store_close(services->store, false, &error) == MINIKV_OK);
    services_destroy(services);
    config_free(config);
}

void conversation_run(uint8_t failures, struct bytes requests)
{
    struct services *services = conversation_server_create();
    struct local_client client;
    local_client_connect(&client, services);
    client.failures = failures;
    local_client_send(&client, requests);
    local_client_close(&client);
    destroy_server(services);
}
