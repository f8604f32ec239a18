# Rails' RedisCacheStore, from Debian's ruby-activesupport.
begin
  require "active_support"
  require "active_support/cache/redis_cache_store"
rescue LoadError => e
  puts "skipped: #{e.message}"
  exit 77
end
require_relative "checks"

puts "note: ActiveSupport #{ActiveSupport.version}, redis-rb #{Redis::VERSION}"

# Left to itself, the store takes an error for a miss.
def store(namespace)
  ActiveSupport::Cache::RedisCacheStore.new(
    url: "redis://127.0.0.1:#{ENV.fetch('MINIKV_PORT')}", namespace: namespace,
    error_handler: ->(exception:, **) { raise exception }
  )
end

def test(name)
  store(nil).clear
  yield store("app")
  puts "ok #{name}"
end

test "fetch computes a value once" do |cache|
  value = { id: 7, text: "é" * 50_000 }
  expect value, cache.fetch("k", expires_in: 1000) { value }
  expect value, cache.fetch("k") { raise "it was not cached" }
  expect 1..1000, cache.redis.ttl("app:k")
  expect false, cache.write("k", 1, unless_exist: true)
end

test "many entries are written, read and deleted together" do |cache|
  cache.write_multi({ "a" => 1, "b" => [2] })
  expect({ "a" => 1, "b" => [2] }, cache.read_multi("a", "b", "c"))
  expect({ "a" => 1, "c" => "new" }, cache.fetch_multi("a", "c") { "new" })
  expect 2, cache.delete_multi(%w[a c missing])
end

test "counters count and get a deadline" do |cache|
  expect 5, cache.increment("n", 5, expires_in: 1000)
  expect 3, cache.decrement("n", 2)
  expect "3", cache.read("n", raw: true)
  expect 1..1000, cache.redis.ttl("app:n")
end

test "delete_matched and clear keep to their namespace" do |cache|
  store("other").write("user:1", 1)
  cache.write_multi((1..2500).to_h { |n| ["user:#{n}", n] }.merge("kept" => 1))
  cache.delete_matched("user:*")
  expect %w[app:kept other:user:1], cache.redis.keys.sort
  cache.clear
  expect %w[other:user:1], cache.redis.keys
end
