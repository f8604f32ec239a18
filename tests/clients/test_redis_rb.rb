# Debian's ruby-redis.
begin
  require "redis"
rescue LoadError => e
  puts "skipped: #{e.message}"
  exit 77
end
require_relative "checks"

PLACE = { host: "127.0.0.1", port: Integer(ENV.fetch("MINIKV_PORT")) }.freeze
CLIENT = Redis.new(**PLACE, id: "ruby")
puts "note: redis-rb #{Redis::VERSION}"

def test(name)
  CLIENT.flushall
  yield CLIENT
  puts "ok #{name}"
end

def refusal
  yield
  nil
rescue Redis::BaseError => e
  e.message
end

test "values are binary safe" do |redis|
  value = Marshal.dump([1, "two", (0..255).map(&:chr).join])
  redis.set("k", value)
  expect value, redis.get("k").b
  expect({ "missing" => nil }, redis.mapped_mget("missing"))
end

test "set options and deadlines work" do |redis|
  expect true, redis.set("k", "1", nx: true, px: 1_000_000)
  expect false, redis.set("k", "2", nx: true)
  expect 1..1000, redis.ttl("k")
  expect true, redis.persist("k")
end

test "pipelines and transactions reply in order" do |redis|
  expect ["OK", 2, "2"], redis.pipelined { |p| p.set("n", 1); p.incr("n"); p.get("n") }
  expect [12, 12.5], redis.multi { |m| m.incrby("n", 10); m.incrbyfloat("n", 0.5) }
  expect(/not an integer/, refusal { redis.incr("n") })
end

test "a watched key that changes aborts the transaction" do |redis|
  redis.watch("k")
  Redis.new(**PLACE).set("k", "theirs")
  expect nil, redis.multi { |m| m.set("k", "ours") }
  expect "theirs", redis.get("k")
end

test "a scan finds every match" do |redis|
  keys = (1..500).map { |n| "user:#{n}" }
  redis.mset(*(keys + ["other"]).flat_map { |key| [key, 1] })
  expect keys.sort, redis.scan_each(match: "user:*").to_a.sort
  expect "master", redis.info["role"]
end

test "a password is demanded and accepted" do |redis|
  redis.config(:set, "requirepass", "secret")
  expect(/NOAUTH/, refusal { Redis.new(**PLACE).get("k") })
  expect "PONG", Redis.new(url: "redis://:secret@127.0.0.1:#{PLACE[:port]}/1").ping
end
