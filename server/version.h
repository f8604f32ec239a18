/* Clients switch features on by the Redis version that HELLO and INFO report. */
#ifndef MINIKV_SERVER_VERSION_H
#define MINIKV_SERVER_VERSION_H

#define REDIS_VERSION "7.2.0"
#define REDIS_VERSION_NUMBER 0x070200

#endif
