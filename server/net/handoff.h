/* The hand-off between a loop and the writer: one job, and one wake-up each way, for a whole line
 * of connections that have reached a write. A loop may have any number of jobs under way. */
#ifndef MINIKV_NET_HANDOFF_H
#define MINIKV_NET_HANDOFF_H

struct connection;
struct loop;

/* Puts the connection in line for the loop's next job. A line that is long enough leaves first. */
void handoff_board(struct connection *connection);

/* Submits that job, if anybody is in line. */
void handoff_depart(struct loop *loop);

/* The writer may answer a connection itself, and leave it in the mailbox without waking the loop.
 * This asks for one that is away to be handed back as soon as it is done. */
void handoff_hurry(struct connection *connection);

/* Submits a job of its own for a connection whose call waits for a goal. */
void handoff_await(struct connection *connection);

#endif
