// npm: ioredis@6.2.0
const assert = require("node:assert/strict");
const { once } = require("node:events");
const Redis = require("ioredis");

const connect = (options) => new Redis(Number(process.env.MINIKV_PORT), "127.0.0.1", options);

const tests = {
  async "values are binary safe"(client) {
    const value = Buffer.from(Array.from({ length: 100000 }, (_, n) => n % 256));
    assert.equal(await client.set("k", value, "EX", 1000, "NX"), "OK");
    assert.deepEqual(await client.mgetBuffer("k", "missing"), [value, null]);
  },

  async "a pipeline goes on past an error"(client) {
    const [set, incr, get] = await client.pipeline().set("k", "text").incr("k").get("k").exec();
    assert.deepEqual([set, get], [[null, "OK"], [null, "text"]]);
    assert.match(incr[0].message, /not an integer/);
  },

  async "a transaction with a malformed command does nothing"(client) {
    await assert.rejects(client.multi().set("k", "1").set("k").exec(), /EXECABORT/);
    assert.equal(await client.exists("k"), 0);
    assert.deepEqual(await client.multi().incr("k").get("k").exec(), [[null, 1], [null, "1"]]);
  },

  async "a scan stream finds every match"(client) {
    const keys = Array.from({ length: 500 }, (_, n) => `user:${n}`);
    await client.mset([...keys, "other"].flatMap((key) => [key, 1]));
    const pages = await client.scanStream({ match: "user:*" }).toArray();
    assert.deepEqual(pages.flat().sort(), keys.sort());
  },

  async "it connects again to its database after CLIENT KILL"(client, options) {
    await client.set("k", "kept");
    const id = await client.client("ID");
    const other = connect(options);
    await Promise.all([once(client, "ready"), other.client("KILL", "ID", id)]);
    await other.quit();
    assert.notEqual(await client.client("ID"), id);
    assert.equal(await client.get("k"), "kept");
  },

  async "a password is accepted"(client, options) {
    await client.config("SET", "requirepass", "secret");
    const other = connect({ ...options, password: "secret" });
    assert.equal(await other.config("SET", "requirepass", ""), "OK");
    await other.quit();
  },
};

async function main() {
  console.log(`note: ioredis ${require("ioredis/package.json").version}`);
  for (const protocol of [2, 3]) {
    const options = { protocol, db: 2, connectionName: "ioredis" };
    const client = connect(options);
    for (const [name, body] of Object.entries(tests)) {
      await client.flushall();
      await body(client, options);
      console.log(`ok RESP${protocol}: ${name}`);
    }
    assert.match(await client.client("INFO"), new RegExp(` resp=${protocol}\\b`));
    await client.quit();
  }
}

main();
