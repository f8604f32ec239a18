<?php
// Debian's php-redis.
declare(strict_types=1);

require __DIR__ . '/checks.php';

echo 'note: phpredis ', phpversion('redis'), "\n";

test('serialized values come back whole', function (Redis $redis) {
    $redis->setOption(Redis::OPT_SERIALIZER, Redis::SERIALIZER_PHP);
    $value = ['id' => 7, 'bytes' => "\0\r\n\xff"];
    expect(true, $redis->set('k', $value));
    expect([$value, false], $redis->mget(['k', 'missing']));
});

test('set options and deadlines work', function (Redis $redis) {
    expect(true, $redis->set('k', '1', ['nx', 'ex' => 1000]));
    expect(false, $redis->set('k', '2', ['nx']));
    expect(true, $redis->ttl('k') > 0);
    expect(Redis::REDIS_STRING, $redis->type('k'));
});

test('pipelines and transactions reply in order', function (Redis $redis) {
    expect([true, 2, '2'], $redis->pipeline()->set('n', '1')->incr('n')->get('n')->exec());
    expect([12, 1], $redis->multi()->incrBy('n', 10)->unlink('n')->exec());
});

test('a watched key that changes aborts the transaction', function (Redis $redis) {
    $redis->watch('k');
    connect()->set('k', 'theirs');
    expect(false, $redis->multi()->set('k', 'ours')->exec());
    expect('theirs', $redis->get('k'));
});

test('a scan survives deleting what it returns', function (Redis $redis) {
    foreach (range(1, 500) as $n) {
        $redis->set("user:$n", '1');
    }
    $redis->setOption(Redis::OPT_SCAN, Redis::SCAN_RETRY);
    [$cursor, $deleted] = [null, 0];
    while ($keys = $redis->scan($cursor, 'user:*', 30)) {
        $deleted += $redis->del($keys);
    }
    expect(500, $deleted);
    expect('master', $redis->info()['role']);
});

test('a persistent connection is used again', function () {
    $ids = [];
    foreach ([1, 2] as $_) {
        $redis = new Redis();
        $redis->pconnect('127.0.0.1', (int) getenv('MINIKV_PORT'));
        $ids[] = $redis->rawCommand('CLIENT', 'ID');
        unset($redis);
    }
    expect($ids[0], $ids[1]);
});

test('a password is accepted', function (Redis $redis) {
    $redis->config('SET', 'requirepass', 'secret');
    $other = connect();
    expect(true, $other->auth(['default', 'secret']));
    expect(true, $other->select(1));
});
