<?php
// What the PHP tests share.
declare(strict_types=1);

if (!extension_loaded('redis')) {
    echo "skipped: PHP has no redis extension\n";
    exit(77);
}

function connect(): Redis
{
    $redis = new Redis();
    $redis->connect('127.0.0.1', (int) getenv('MINIKV_PORT'));
    return $redis;
}

function test(string $name, callable $body): void
{
    $redis = connect();
    $redis->flushAll();
    $body($redis);
    echo "ok $name\n";
}

function expect($expected, $actual): void
{
    if ($expected !== $actual) {
        throw new Exception('expected ' . var_export($expected, true) . ', got ' . var_export($actual, true));
    }
}
