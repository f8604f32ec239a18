# Installing the programs, with their manuals, configuration and systemd unit.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
SYSCONFDIR ?= $(if $(filter /usr /usr/,$(PREFIX)),,$(PREFIX))/etc
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d

PROGRAM_NAMES := minikv-server minikv-tool
EXAMPLES := $(wildcard conf/*.conf conf/*.yml)
INSTALLED_CONFIG = $(DESTDIR)$(SYSCONFDIR)/minikv/minikv.conf
INSTALLED_DOCS = $(DESTDIR)$(DATADIR)/doc/minikv

FILL_IN = sed -e 's|@BINDIR@|$(BINDIR)|g' -e 's|@SYSCONFDIR@|$(SYSCONFDIR)|g' \
              -e 's|@DATADIR@|$(DATADIR)|g'
PRINT_SERVICE_CONFIG := sed 's|^. \(dir /var/lib/minikv\)$$|\1|' conf/minikv.conf
INSTALL_INPUT := install -D -m 644 /dev/stdin

.PHONY: install uninstall install-programs uninstall-programs
install: install-programs install-library ## Install the programs, manuals, unit and library (PREFIX, DESTDIR)
uninstall: uninstall-programs uninstall-library ## Remove them; data and an edited minikv.conf stay

install-programs: $(PROGRAMS)
	install -D -m 755 -t '$(DESTDIR)$(BINDIR)' $(PROGRAMS)
	install -D -m 644 -t '$(INSTALLED_DOCS)' $(wildcard README.md docs/*.md docs/*.svg)
	install -D -m 644 -t '$(INSTALLED_DOCS)/examples' $(EXAMPLES)
	install -D -m 644 systemd/minikv.sysusers '$(DESTDIR)$(SYSUSERSDIR)/minikv.conf'
	@$(FILL_IN) systemd/minikv.service.in | $(INSTALL_INPUT) '$(DESTDIR)$(UNITDIR)/minikv.service'
	@for name in $(PROGRAM_NAMES); do \
	  $(FILL_IN) man/$$name.1 | $(INSTALL_INPUT) '$(DESTDIR)$(DATADIR)'/man/man1/$$name.1 || exit; \
	done
	@if [ -e '$(INSTALLED_CONFIG)' ]; then echo 'Keeping $(INSTALLED_CONFIG).'; \
	else $(PRINT_SERVICE_CONFIG) | $(INSTALL_INPUT) '$(INSTALLED_CONFIG)'; fi

uninstall-programs:
	rm -f $(foreach name,$(PROGRAM_NAMES),'$(DESTDIR)$(BINDIR)/$(name)' \
	  '$(DESTDIR)$(DATADIR)/man/man1/$(name).1') \
	  '$(DESTDIR)$(UNITDIR)/minikv.service' '$(DESTDIR)$(SYSUSERSDIR)/minikv.conf'
	rm -rf '$(INSTALLED_DOCS)'
	@if $(PRINT_SERVICE_CONFIG) | cmp -s - '$(INSTALLED_CONFIG)'; then \
	  rm '$(INSTALLED_CONFIG)' && rmdir --ignore-fail-on-non-empty "$$(dirname '$(INSTALLED_CONFIG)')"; \
	elif [ -e '$(INSTALLED_CONFIG)' ]; then echo 'Keeping $(INSTALLED_CONFIG), which was edited.'; fi
