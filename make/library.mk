# The public library. Both forms are made from one object, in which every name but those of
# minikv.h is local, so that neither can clash with a name in the program that uses it.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

VERSION := $(shell sed -n 's/.*define MINIKV_VERSION "\(.*\)"/\1/p' engine/minikv.h)
SONAME := libminikv.so.1
LIBRARY_MODULES := libisal libzstd libcrypto yajl
LIBRARY_FILES := $(OUT)/libminikv.a $(OUT)/libminikv.so
PIC := -fPIC -fno-semantic-interposition

all: $(LIBRARY_FILES)

$(OUT)/obj/engine/%.o: private COMPILE_EXTRA = $(PIC)
$(call objects,$(ENGINE_SOURCES)): make/library.mk

$(OUT)/obj/minikv.o: $(call objects,$(filter engine/api/%,$(ENGINE_SOURCES))) $(OUT)/obj/engine.a
	$(call QUIET,LD)$(CC) $(filter-out -fsanitize%,$(MODE)) $(PIC) $(CFLAGS) -r -nostdlib \
	  $(if $(LTO_LINK),$(LTO_LINK) -flinker-output=nolto-rel) $^ -o $@
	@objcopy --wildcard --keep-global-symbol='minikv_*' $@

$(OUT)/libminikv.a: $(OUT)/obj/minikv.o
	@rm -f $@
	$(call QUIET,AR)$(AR) qcs $@ $<

$(OUT)/libminikv.so: $(OUT)/obj/minikv.o
	$(call QUIET,LD)$(CC) $(filter-out -pie,$(LINK)) -shared -Wl,-soname,$(SONAME) $< $(LIBS) -o $@
	@ln -sf $(@F) $(@D)/$(SONAME)

$(OUT)/minikv-bench: $(call objects,tests/bench/library.c) $(OUT)/libminikv.a
	$(call QUIET,LD)$(CC) $(LINK) -fno-lto $^ $(LIBS) -o $@

# The loader finds a library in /usr/local/lib only through its cache.
REFRESH_LOADER = $(if $(DESTDIR),,@if [ "$$(id -u)" = 0 ]; then ldconfig; fi)

.PHONY: install-library uninstall-library test-library
install-library: $(LIBRARY_FILES) ## Install libminikv, minikv.h and minikv.pc (PREFIX, DESTDIR)
	install -d '$(DESTDIR)$(INCLUDEDIR)' '$(DESTDIR)$(LIBDIR)/pkgconfig'
	install -m 644 engine/minikv.h '$(DESTDIR)$(INCLUDEDIR)'
	install -m 644 $(OUT)/libminikv.a '$(DESTDIR)$(LIBDIR)'
	install -m 644 $(OUT)/libminikv.so '$(DESTDIR)$(LIBDIR)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(LIBDIR)/libminikv.so'
	@sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
	  -e 's|@VERSION@|$(VERSION)|' -e 's|@MODULES@|$(LIBRARY_MODULES)|' make/minikv.pc.in | \
	  install -m 644 /dev/stdin '$(DESTDIR)$(LIBDIR)/pkgconfig/minikv.pc'
	$(REFRESH_LOADER)

uninstall-library: ## Remove what install-library installed
	rm -f '$(DESTDIR)$(INCLUDEDIR)/minikv.h' $(foreach file,libminikv.a libminikv.so $(SONAME) \
	  pkgconfig/minikv.pc,'$(DESTDIR)$(LIBDIR)/$(file)')
	$(REFRESH_LOADER)

test-library: ## Install the library in a scratch folder, and build the example against it
	@$(MAKE) deps FOR='build library'
	@$(SUBMAKE) all
	@$(RUN_TESTS) tests/library/test_installed
