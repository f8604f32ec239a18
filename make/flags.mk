# How each variant is compiled and linked. CPPFLAGS, CFLAGS and LDFLAGS are the user's to add to.

HARDEN := -fstack-protector-strong -fstack-clash-protection -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2
SANITIZE_MEMORY := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

ifeq ($(VARIANT),release)
  MODE := -O2 -g $(HARDEN)
  # Fat objects hold machine code too: one compilation serves the shipped binaries, which are
  # optimised whole, and the test programs, which link in a moment.
  ifeq ($(findstring clang,$(shell $(CC) --version 2>/dev/null)),)
    LTO_COMPILE := -flto -ffat-lto-objects
    LTO_LINK := -flto=auto
  endif
else ifeq ($(VARIANT),quick)
  MODE := -Og -g
else ifeq ($(VARIANT),asan)
  MODE := -Og -g $(SANITIZE_MEMORY) -DMINIKV_SANITIZED
  override ALLOCATOR := system
else ifeq ($(VARIANT),tsan)
  MODE := -O1 -g -fsanitize=thread -DMINIKV_SANITIZED
  override ALLOCATOR := system
else ifeq ($(VARIANT),fuzz)
  override CC := clang
  MODE := -O1 -g $(SANITIZE_MEMORY) -fsanitize=fuzzer-no-link -DMINIKV_SANITIZED
  override ALLOCATOR := system
else
  $(error VARIANT is '$(VARIANT)'; choose release, quick, asan, tsan or fuzz)
endif

ifeq ($(ALLOCATOR),jemalloc)
  ALLOCATOR_DEFINE := -DMINIKV_ALLOCATOR_JEMALLOC
  ALLOCATOR_LIBS := -ljemalloc
else ifeq ($(ALLOCATOR),mimalloc)
  ALLOCATOR_DEFINE := -DMINIKV_ALLOCATOR_MIMALLOC
  ALLOCATOR_LIBS := -lmimalloc
else ifeq ($(ALLOCATOR),system)
  ALLOCATOR_DEFINE := -DMINIKV_ALLOCATOR_SYSTEM
else
  $(error ALLOCATOR is '$(ALLOCATOR)'; choose jemalloc, mimalloc or system)
endif
export ALLOCATOR

# The flags of the libraries that deps/$(2)*.list name. Their headers are not ours to warn about.
library_flags = $(patsubst -I%,-isystem %,$(shell scripts/deps $(1) $(2)))

LANGUAGE := -std=c11 -D_GNU_SOURCE -I. $(call library_flags,cflags,build) $(CPPFLAGS)
WARNINGS := -Wall -Wextra -Werror=implicit-function-declaration
COMPILE = $(LANGUAGE) $(WARNINGS) $(MODE) $(LTO_COMPILE) -pthread -fPIE
LINK := $(MODE) -pthread -pie -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed $(CFLAGS) $(LDFLAGS)
LIBS := $(call library_flags,libs,build) -lm
FLAGS_IN_USE := $(CC) $(COMPILE) $(ALLOCATOR_DEFINE) $(LINK)
