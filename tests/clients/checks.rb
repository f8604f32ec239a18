# What the Ruby tests share.
def expect(expected, actual)
  raise "expected #{expected.inspect}, got #{actual.inspect}" unless expected === actual
end
