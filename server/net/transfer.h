/* Moving bytes between a connection's socket and its pipeline. For its loop's thread. */
#ifndef MINIKV_NET_TRANSFER_H
#define MINIKV_NET_TRANSFER_H

#include "server/net/connection.h"

/* How much more may be received before some of it has been run. */
size_t transfer_input_allowance(const struct connection *connection);

/* Receives one turn's worth. False when memory runs out. */
bool transfer_receive(struct connection *connection);

/* Sends one turn's worth of replies. False if the peer is gone. */
bool transfer_send(struct connection *connection);

/* Updates what the session shows of the buffers. The only one here that needs no pipeline. */
void transfer_show_buffers(struct connection *connection);

#endif
