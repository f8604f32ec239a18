// npm: redis@6.4.0
const assert = require("node:assert/strict");
const { createClient, WatchError } = require("redis");

const url = `redis://127.0.0.1:${process.env.MINIKV_PORT}`;
const connect = (options) => createClient({ url, ...options }).connect();

const tests = {
  async "set options and deadlines work"(client) {
    const options = { condition: "NX", expiration: { type: "EX", value: 1000 } };
    assert.equal(await client.set("k", "héllo", options), "OK");
    assert.equal(await client.set("k", "other", options), null);
    assert.deepEqual(await client.mGet(["k", "missing"]), ["héllo", null]);
    assert.ok((await client.ttl("k")) > 0);
  },

  async "commands of one tick are pipelined in order"(client) {
    const numbers = Array.from({ length: 2000 }, (_, n) => n + 1);
    assert.deepEqual(await Promise.all(numbers.map(() => client.incr("n"))), numbers);
  },

  async "a watched key that changes aborts the transaction"(client, options) {
    assert.deepEqual(await client.multi().set("k", "1").incr("k").exec(), ["OK", 2]);
    await client.watch("k");
    const other = await connect(options);
    await other.set("k", "theirs");
    await other.close();
    await assert.rejects(client.multi().set("k", "ours").exec(), WatchError);
    await assert.rejects(client.incr("k"), /not an integer/);
  },

  async "a scan survives deleting what it returns"(client) {
    await client.mSet(Array.from({ length: 500 }, (_, n) => [`user:${n}`, "1"]));
    let deleted = 0;
    for await (const keys of client.scanIterator({ MATCH: "user:*", COUNT: 30 })) {
      deleted += keys.length > 0 ? await client.unlink(keys) : 0;
    }
    assert.equal(deleted, 500);
  },

  async "a subscriber hears channels and patterns"(client, options) {
    const subscriber = await connect(options);
    const heard = [];
    await subscriber.subscribe("news", (message) => heard.push(message));
    await subscriber.pSubscribe("n*", (message, channel) => heard.push(`${channel}: ${message}`));
    assert.deepEqual(await client.multi().hSet("h", { a: 1 }).publish("news", "x").exec(), [1, 2]);
    await subscriber.unsubscribe();
    await subscriber.pUnsubscribe();
    assert.deepEqual(heard, ["x", "news: x"]);
    assert.deepEqual({ ...(await subscriber.hGetAll("h")) }, { a: "1" });
    await subscriber.close();
  },

  async "reports about the server parse"(client) {
    const { name, db } = await client.clientInfo();
    assert.deepEqual({ name, db }, { name: "node", db: 2 });
    assert.deepEqual({ ...(await client.configGet("databases")) }, { databases: "16" });
  },

  async "a password is demanded and accepted"(client, options) {
    await client.configSet("requirepass", "secret");
    const socket = { reconnectStrategy: false };
    const stranger = createClient({ url, ...options, socket, password: "wrong" });
    await assert.rejects(stranger.on("error", () => {}).connect(), /WRONGPASS/);
    const other = await connect({ ...options, password: "secret" });
    await other.configSet("requirepass", "");
    await other.close();
  },
};

async function main() {
  console.log(`note: node-redis ${require("redis/package.json").version}`);
  for (const RESP of [2, 3]) {
    const options = { RESP, name: "node", database: 2 };
    const client = await connect(options);
    for (const [name, body] of Object.entries(tests)) {
      await client.flushAll();
      await body(client, options);
      console.log(`ok RESP${RESP}: ${name}`);
    }
    await client.close();
  }
}

main();
