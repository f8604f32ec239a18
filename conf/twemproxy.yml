# Shards keys over three MiniKV servers:  nutcracker -c twemproxy.yml -a 127.0.0.1
minikv:
  listen: 127.0.0.1:22121
  redis: true
  # The password that clients give the proxy, and that it gives every server.
  # redis_auth: a-long-random-phrase

  # Keys with the same {tag} are on the same server.
  hash: fnv1a_64
  hash_tag: "{}"
  distribution: ketama

  # Ejecting a server would send its keys to the others, and they would seem lost when it came back.
  # Commands for a server that is down get an error instead.
  auto_eject_hosts: false
  timeout: 5000
  # With more, one client's commands could overtake each other.
  server_connections: 1

  # Address, port, weight and name. The names decide where keys go, so an address may change, but
  # a change of names, weights or their number leaves some keys on the wrong server.
  servers:
    - 127.0.0.1:7001:1 shard-1
    - 127.0.0.1:7002:1 shard-2
    - 127.0.0.1:7003:1 shard-3
