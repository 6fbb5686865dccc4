# make install, uninstall and dist, and the files for pkg-config.
PREFIX     ?= /usr/local
BINDIR     ?= $(PREFIX)/bin
LIBDIR     ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

HEADERS := $(wildcard include/*.h)
DIST    := ssr-$(VERSION)

# A folder as one word for the shell. The makefile is handed PREFIX=~/x with the tilde still in it by some shells.
absolute = "$$(realpath -ms -- $(if $(filter ~/%,$(firstword $(1))),"$$HOME"$(call quote,$(patsubst ~/%,/%,$(1))),$(call quote,$(1))))"
BIN_TO     = $(call quote,$(DESTDIR))$(call absolute,$(BINDIR))
LIB_TO     = $(call quote,$(DESTDIR))$(call absolute,$(LIBDIR))
INCLUDE_TO = $(call quote,$(DESTDIR))$(call absolute,$(INCLUDEDIR))

# $(call pc_text,INCLUDEDIR,LIBDIR). SLEPc's flags are spelt out, not required: pkg-config may not know the SLEPc that this library was built with.
pc_text = { printf 'includedir=%s\nlibdir=%s\n' $(call absolute,$(1)) $(call absolute,$(2)) | sed 's/[ "'"'"'\#]/\\&/g' && printf '%s\n' '' 'Name: SSR' \
          'Description: Stationary points of a prescribed Morse index' 'Version: $(VERSION)' 'Cflags: -I$${includedir} $(SLEPC_INCLUDES)' \
          'Libs: $(SANITIZERS) -L$${libdir} -Wl,-rpath,$${libdir} -lssr $(SLEPC_LIBS) -lm'; }

.PHONY: install uninstall dist

# With this one a program builds against the source tree.
$(OUT)/lib/pkgconfig/ssr.pc: $(BUILD)/link.command include/ssrsys.h config/install.mk
	$(SHOW) $(call pc_text,include,$(OUT)/lib) > $@

# The programs are linked anew, to find the library by its place relative to theirs.
install: all
	@echo Installing in $(BIN_TO), $(LIB_TO) and $(INCLUDE_TO)
	@install -d $(BIN_TO) $(LIB_TO)/pkgconfig $(INCLUDE_TO)
	@install -m 644 $(HEADERS) $(INCLUDE_TO)
	@install -m 755 $(OUT)/lib/$(LIBRARY) $(LIB_TO)
	@ln -sf $(LIBRARY) $(LIB_TO)/$(SONAME) && ln -sf $(SONAME) $(LIB_TO)/libssr.so
	@$(call pc_text,$(INCLUDEDIR),$(LIBDIR)) > $(LIB_TO)/pkgconfig/ssr.pc && chmod 644 $(LIB_TO)/pkgconfig/ssr.pc
	@way=$$(realpath -m --relative-to=$(BIN_TO) $(LIB_TO)) && for name in $(notdir $(PROGRAMS)); do \
	  $(call link_program,$(BUILD)/examples/$$name.o $(BUILD)/libcommon.a,$(BIN_TO)/$$name,"$$way") && chmod 755 $(BIN_TO)/$$name || exit 1; done

uninstall:
	@for name in $(notdir $(PROGRAMS)); do rm -f $(BIN_TO)/$$name || exit 1; done
	@for name in $(notdir $(HEADERS)); do rm -f $(INCLUDE_TO)/$$name || exit 1; done
	@for name in $(LIBRARY) $(SONAME) libssr.so pkgconfig/ssr.pc; do rm -f $(LIB_TO)/$$name || exit 1; done

# In a git checkout the tarball takes the tracked files; in an unpacked tarball, the files that it came with.
dist:
	@mkdir -p $(BUILD)
	@if [ -e .git ]; then git -c core.quotePath=false ls-files; else cat MANIFEST; fi > $(BUILD)/MANIFEST
	tar -czf $(OUT)/$(DIST).tar.gz --owner=0 --group=0 --transform 's,^,$(DIST)/,S' -T $(BUILD)/MANIFEST -C $(BUILD) MANIFEST
