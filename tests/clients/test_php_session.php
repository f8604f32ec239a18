<?php
// The session handler of Debian's php-redis, with locking. Each request is a process of its own.
declare(strict_types=1);

require __DIR__ . '/checks.php';

function serve(string $action): void
{
    ini_set('session.save_handler', 'redis');
    ini_set('session.save_path', 'tcp://127.0.0.1:' . getenv('MINIKV_PORT'));
    ini_set('session.gc_maxlifetime', '1000');
    ini_set('redis.session.locking_enabled', '1');
    ini_set('redis.session.lock_expire', '30');
    ini_set('redis.session.lock_retries', '-1');
    ini_set('redis.session.lock_wait_time', '1000');
    set_error_handler(fn (int $level, string $message) => throw new Exception($message));
    for ($i = 0; $i < ($action === 'count' ? 25 : 1); $i++) {
        session_id('visitor');
        session_start();
        expect(1, connect()->exists('PHPREDIS_SESSION:visitor_LOCK'));
        $_SESSION['visits'] = ($_SESSION['visits'] ?? 0) + 1;
        expect(true, $action === 'leave' ? session_destroy() : session_write_close());
    }
}

function request_at_once(string ...$actions): void
{
    $start = fn (string $action) => proc_open([PHP_BINARY, __FILE__, $action], [], $pipes);
    foreach (array_map($start, $actions) as $process) {
        expect(0, proc_close($process));
    }
}

if ($argc > 1) {
    serve($argv[1]);
    exit(0);
}
echo 'note: PHP ', PHP_VERSION, ', phpredis ', phpversion('redis'), "\n";

test('concurrent requests lose no update and leave no lock', function (Redis $redis) {
    request_at_once('count', 'count', 'count', 'count');
    expect('visits|i:100;', $redis->get('PHPREDIS_SESSION:visitor'));
    expect(['PHPREDIS_SESSION:visitor'], $redis->keys('*'));
    expect(true, $redis->ttl('PHPREDIS_SESSION:visitor') > 0);
});

test('a session that is destroyed leaves nothing', function (Redis $redis) {
    request_at_once('visit');
    expect(1, $redis->dbSize());
    request_at_once('leave');
    expect(0, $redis->dbSize());
});
