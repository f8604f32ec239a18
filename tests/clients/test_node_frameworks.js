// npm: connect-redis@11.0.0 express-session@1.19.0 redis@6.4.0 keyv@6.1.0 @keyv/redis@6.1.0
// npm: redlock@4.2.0 rate-limiter-flexible@11.6.2 ioredis@6.2.0
const assert = require("node:assert/strict");
const Redis = require("ioredis");
const { Keyv } = require("keyv");
const { default: KeyvRedis } = require("@keyv/redis");
const { RateLimiterRedis } = require("rate-limiter-flexible");
const { createClient } = require("redis");
const Redlock = require("redlock");

const url = `redis://127.0.0.1:${process.env.MINIKV_PORT}`;
const times = (count, work) => Array.from({ length: count }, (_, n) => work(n));

async function limitsExactly(options) {
  const limiter = new RateLimiterRedis({ points: 10, duration: 1000, ...options });
  const results = await Promise.allSettled(times(25, () => limiter.consume("visitor")));
  assert.equal(results.filter(({ status }) => status === "fulfilled").length, 10);
  const { consumedPoints, msBeforeNext } = await limiter.get("visitor");
  assert.equal(consumedPoints, 25);
  assert.ok(msBeforeNext > 0 && msBeforeNext <= 1000000);
  await limiter.delete("visitor");
  assert.equal((await limiter.consume("visitor", 3)).remainingPoints, 7);
}

const tests = {
  async "connect-redis stores, touches, lists and clears sessions"({ client }) {
    // It can only be imported, and import does not search NODE_PATH.
    const { RedisStore } = await import(`${process.env.NODE_PATH}/connect-redis/dist/connect-redis.js`);
    const store = new RedisStore({ client, ttl: 1000 });
    await Promise.all(times(250, (n) => store.set(`id${n}`, { cookie: {}, user: n })));
    assert.equal((await store.get("id7")).user, 7);
    await store.touch("id7", { cookie: { expires: new Date(Date.now() + 5000000) } });
    assert.ok((await client.ttl("sess:id7")) > 1000);
    await store.destroy("id7");
    assert.equal((await store.all()).length, 249);
    await store.clear();
    assert.equal(await client.dbSize(), 0);
  },

  async "keyv keeps values and deadlines within its namespace"({ client }) {
    const keyv = new Keyv({ store: new KeyvRedis(url), namespace: "app", throwOnErrors: true });
    await client.set("other", "1");
    await keyv.set("k", { id: 7 }, 1000000);
    const [stored] = await client.keys("app*");
    assert.ok((await client.ttl(stored)) > 0);
    await keyv.setMany(times(50, (n) => ({ key: `n${n}`, value: n })));
    assert.deepEqual(await keyv.getMany(["k", "n9", "missing"]), [{ id: 7 }, 9, undefined]);
    let count = 0;
    for await (const _ of keyv.iterator()) {
      count++;
    }
    assert.equal(count, 51);
    await keyv.clear();
    assert.deepEqual(await client.keys("*"), ["other"]);
    await keyv.disconnect();
  },

  async "redlock admits one holder at a time"({ ioredis }) {
    const redlock = new Redlock([ioredis], { retryCount: 10000, retryDelay: 2, retryJitter: 2 });
    await Promise.all(
      times(30, async () => {
        const lock = await redlock.lock("lock", 100000);
        await ioredis.set("n", Number(await ioredis.get("n")) + 1);
        await lock.unlock();
      }),
    );
    assert.equal(await ioredis.get("n"), "30");
  },

  async "redlock holds and extends several resources together"({ ioredis }) {
    const redlock = new Redlock([ioredis], { retryCount: 0 });
    const lock = await redlock.lock(["a", "b"], 100000);
    await assert.rejects(redlock.lock("b", 100000), Redlock.LockError);
    await lock.extend(900000);
    assert.ok((await ioredis.pttl("a")) > 100000);
    await lock.unlock();
    assert.equal(await ioredis.dbsize(), 0);
  },

  "rate-limiter-flexible limits exactly over ioredis": ({ ioredis }) =>
    limitsExactly({ storeClient: ioredis }),

  "rate-limiter-flexible limits exactly over node-redis": ({ client }) =>
    limitsExactly({ storeClient: client, useRedisPackage: true }),
};

async function main() {
  const client = await createClient({ url }).connect();
  const ioredis = new Redis(url);
  for (const [name, body] of Object.entries(tests)) {
    await client.flushAll();
    await body({ client, ioredis });
    console.log(`ok ${name}`);
  }
  await Promise.all([client.close(), ioredis.quit()]);
}

main();
